package reader

import (
	"fmt"
	"strings"

	"utrust-agent/internal/card"
)

// Describe returns all that the reader can tell of the card without a key, and the files that were read before.
func (e *CardSession) Describe() (card.Facts, error) {
	if err := e.Open(); err != nil {
		return nil, explain("the UID", err)
	}
	c := &e.Credential
	var f card.Facts
	var kinds []string
	for _, kind := range c.Kinds {
		kinds = append(kinds, string(kind))
	}
	f.Add("type", strings.Join(kinds, ", "))
	f.Add("atr", card.Hex(e.atr).String())
	if uid, err := c.UID(); err == nil {
		f.Add("uid", card.Hex(uid).String())
	}
	if err := e.Read(card.Need{Part: card.PartPACS}); err != nil {
		f.Add("pacs_error", err.Error())
	}
	for _, file := range c.Files {
		f.Add("true_uid", file.UID.String())
		f.Add("file", file.Data.String())
	}
	c = c.Unwrapped()
	f.Add("bits", string(c.Bits))
	if c.Decoded != nil {
		f.Add("reader_facility", c.Decoded.Facility)
		f.Add("reader_number", c.Decoded.Number)
	}
	if e.Model.Has(Common) {
		e.describeRadio(&f)
	}
	f = append(f, e.Chip.Describe()...)
	f = append(f, e.Chip.DescribeApplications()...)
	if err := e.Confirm(); err != nil {
		return nil, err
	}
	// Last, since a card that refuses this may answer nothing afterwards.
	if e.Read(card.Need{Part: card.PartNDEF}) == nil && e.Confirm() == nil {
		f.Add("ndef", e.Credential.NDEF)
	}
	f.Add("card", strings.Join(c.Arguments(), " "))
	return f, nil
}

func (e *CardSession) describeRadio(f *card.Facts) {
	kinds := e.Credential.Kinds
	if !kinds.Is(card.ISO14443A) && !kinds.Is(card.ISO14443B) {
		return
	}
	if info, err := e.ask(3, 0x11); err == nil {
		f.Add("card_rates", fmt.Sprintf("%02X", info[1]))
	}
	if details, err := e.Escape(0xDA); err == nil && len(details) >= 21 && kinds.Is(card.ISO14443A) {
		f.Add("sak", fmt.Sprintf("%02X", details[19]))
	}
	if kinds.Is(card.ISO14443Part4) {
		if answer, err := e.Escape(0x93); err == nil {
			f.Add("ats_or_atqb", card.Hex(answer).String())
		}
	}
	if rate, err := readBaudRate(e.Link); err == nil {
		f.Add("baud_rate", rate)
	}
}
