package rules

import (
	"utrust-agent/internal/card"
	"utrust-agent/internal/refusal"
	"utrust-agent/pacs"
)

// These methods make an evaluation a template.Source.

func (e *evaluation) Card() *card.Credential    { return e.Credential }
func (e *evaluation) Need(part card.Part) error { return e.need(part) }
func (e *evaluation) Format() string            { return e.decoded.format }
func (e *evaluation) Fields() pacs.Fields       { return e.decoded.fields }

func (e *evaluation) ReadUID() ([]byte, error) {
	if revealed := e.revealedUID(); revealed != nil {
		return revealed, nil
	}
	uid, err := e.uid()
	if err != nil {
		return nil, err
	}
	return uid, e.refuseRandomUID()
}

func (e *evaluation) ReadRaw() ([]byte, error) {
	if err := e.need(card.PartUID); err != nil {
		return nil, err
	}
	if len(e.Raw) == 0 {
		return nil, refusal.New(refusal.MissingValue, "no bytes were read from the card",
			"use {bits}, or give the card as TYPE:HEX")
	}
	return e.Raw, e.refuseRandomUID()
}

func (e *evaluation) ReadData() ([]byte, error) {
	if e.rule.Spec.Read.IsFile() {
		file, err := e.file()
		if err != nil {
			return nil, err
		}
		return file.Data, nil
	}
	err := e.need(card.PartData)
	return e.Data, err
}

func (e *evaluation) ReadBits() (pacs.Bits, error) {
	a, err := e.access()
	return a.bits, err
}

func (e *evaluation) refuseRandomUID() error {
	if e.RandomUID() && !e.rule.Spec.RandomUID {
		return refusal.New(refusal.RandomUID, "the card has a random UID, new at each tap, as phones and Seos cards do",
			"use another card, or set random_uid = true")
	}
	return nil
}

// PlainUID returns the card's UID as a rule with no settings sees it, or nil.
func PlainUID(c *card.Credential) []byte {
	uid, _ := (&evaluation{Credential: c, rule: &Rule{}}).uid()
	return uid
}

// PlainBits returns the card's access-control bits as a rule with no settings sees them, or none.
func PlainBits(c *card.Credential) pacs.Bits {
	bits, _ := (&evaluation{Credential: c, rule: &Rule{}}).ReadBits()
	return bits
}
