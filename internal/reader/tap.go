package reader

import (
	"bytes"
	"errors"
	"fmt"
	"time"

	"utrust-agent/internal/card"
	"utrust-agent/internal/pcsc"
	"utrust-agent/lf"
	"utrust-agent/pacs"
)

// Encounter is a card on a link, and what has been read from it so far.
type Encounter struct {
	*Link
	Credential card.Credential
	atr        []byte
}

// Meet asks the connection which card it has.
func Meet(link *Link) (*Encounter, error) {
	atr, err := link.ATR()
	if err != nil {
		return nil, err
	}
	return MeetAnnounced(link, atr)
}

// MeetAnnounced takes the card to be the one that this ATR announced. Only Confirm shows that it was.
func MeetAnnounced(link *Link, atr []byte) (*Encounter, error) {
	if len(atr) == 0 {
		return nil, explain("the card's type", errors.New("it gave no ATR"))
	}
	if !link.TakesTap(atr) {
		return nil, final("the card in %s is not a contactless one: choose another reader", link.Name)
	}
	tap := &Encounter{Link: link, atr: bytes.Clone(atr)}
	tap.Credential = card.Credential{Kinds: card.KindsFromATR(atr), Reader: link.Name, Serial: link.Serial, Time: time.Now()}
	return tap, nil
}

// Read adds one part to the credential. It sends nothing for a part that this card cannot have on this reader.
func (t *Encounter) Read(need card.Need) error {
	if t.Credential.Asked&need.Part != 0 {
		return nil
	}
	what, read := t.readerOf(need)
	var err error
	if read != nil && need.Part != card.PartUID && need.Part != card.PartSerial {
		err = t.bracket()
	}
	if read != nil && err == nil {
		err = read()
	}
	if err != nil {
		return explain(what, err)
	}
	t.Credential.Asked |= need.Part
	return nil
}

func explain(what string, err error) error {
	return WithNextStep(fmt.Errorf("reading %s: %w", what, err))
}

// curedError is an error that has been given its next step.
type curedError struct{ error }

func (e curedError) Unwrap() error { return e.error }

// WithNextStep gives a card command's error the next step, if it lacks one.
func WithNextStep(err error) error {
	_, isCode := errors.AsType[pcsc.Error](err)
	if _, cured := errors.AsType[curedError](err); err == nil || cured || isCode || IsFinal(err) {
		return err
	}
	return curedError{fmt.Errorf("%w: tap again, holding the card still", err)}
}

func (t *Encounter) readerOf(need card.Need) (what string, read func() error) {
	c := &t.Credential
	memory := need.Memory
	if memory == nil {
		memory = &card.Memory{}
	}
	switch need.Part {
	case card.PartUID:
		return "the UID", func() (err error) { c.Raw, err = t.readUID(); return err }
	case card.PartPACS:
		return "the access-control data", t.accessReader()
	case card.PartSerial:
		return "the serial number", t.readSerial
	case card.PartData:
		return "the card's memory", func() (err error) { c.Data, err = t.readMemory(memory); return err }
	case card.PartNDEF:
		return "the NDEF record", func() (err error) { c.NDEF, err = t.readNDEF(memory); return err }
	default:
		return "the CHUID", func() (err error) { c.CHUID, err = t.readCHUID(); return err }
	}
}

func (t *Encounter) readUID() ([]byte, error) {
	raw, err := t.send(0xFF, 0xCA, 0x00, 0x00, 0x00)
	if err != nil {
		return nil, err
	}
	return raw, t.Credential.Kinds.CheckUID(raw)
}

func (t *Encounter) readSerial() error {
	if t.Serial != "" || !t.Model.Has(Common) {
		return nil
	}
	err := t.ReadInfo()
	t.Credential.Serial = t.Serial
	return err
}

// bracket opens a read of several commands: it keeps other programs off the card, and notes which card it is.
func (t *Encounter) bracket() (err error) {
	if t.bracketed {
		return nil
	}
	if err := t.conn.Begin(); err != nil {
		return err
	}
	t.bracketed = true
	if c := &t.Credential; c.Asked&card.PartUID == 0 {
		if c.Raw, err = t.readUID(); err == nil {
			c.Asked |= card.PartUID
		}
	}
	return err
}

var errReplaced = errors.New("another card took its place")

// Confirm checks that everything read came from one card, of the type it was taken for. After a UID alone it sends
// the card nothing.
func (t *Encounter) Confirm() error {
	if t.bracketed {
		raw, err := t.readUID()
		if err == nil && !bytes.Equal(raw, t.Credential.Raw) {
			err = errReplaced
		}
		if err != nil {
			return explain("the card", err)
		}
	}
	// This must come last: pcscd can give one card's ATR, and then pass a command to the next card.
	atr, err := t.ATR()
	if err == nil && !bytes.Equal(atr, t.atr) {
		err = errReplaced
	}
	if err != nil {
		return explain("the card", err)
	}
	return nil
}

// CheckCollision refuses where a uTrust sees more than one type A card. No reader can tell for other types.
func (t *Encounter) CheckCollision() error {
	if !t.Model.Has(Common) || !t.Credential.Kinds.Is(card.ISO14443A) {
		return nil
	}
	reply, err := t.ask(1, 0xE4)
	if err != nil {
		return explain("the collision check", err)
	}
	if reply[0] != 0 {
		return final("more than one card is on the reader: take the badge out of the wallet, and tap it alone")
	}
	return nil
}

// accessReader returns nil where there is nothing to ask.
func (t *Encounter) accessReader() func() error {
	kinds := t.Credential.Kinds
	switch {
	case t.Model.Has(IClassPACS) && kinds.Is(card.IClass):
		return func() error { return t.readPACS(pacs.ParseUTrustReply, 0xFF, 0xF9, 0x00, 0x00, 0x00) }
	case t.Model.Has(OmnikeyPACS) && (kinds.Is(card.IClass) || kinds.Is(card.LF) || t.mayBeSeos()):
		return func() error {
			return t.readPACS(pacs.ParseOmnikeyReply, 0xFF, 0x70, 0x07, 0x6B, 0x07, 0xA0, 0x05, 0xA1, 0x03, 0x80, 0x01, 0x04, 0x00)
		}
	case t.Model.Has(LFDecode) && kinds.Is(card.LF):
		return t.readDecodedLF
	}
	return nil
}

// mayBeSeos knows the ATR without historical bytes.
func (t *Encounter) mayBeSeos() bool { return len(t.atr) <= 5 }

func (t *Encounter) readPACS(parse func([]byte) (pacs.Bits, error), apdu ...byte) error {
	reply, err := t.send(apdu...)
	if isUnsupported(err) {
		return nil
	}
	if err == nil {
		t.Credential.Bits, err = parse(reply)
	}
	return err
}

func (t *Encounter) readDecodedLF() error {
	reply, err := t.send(0xFF, 0xCA, 0x01, 0x00, 0x00)
	// What a reader says when no format fits is unknown; "not found" cannot mean anything else.
	if isUnsupported(err) || errors.Is(err, StatusWord(0x6A82)) || errors.Is(err, StatusWord(0x6A88)) {
		return nil
	}
	if err == nil {
		t.Credential.Decoded, err = lf.ParseReply(reply)
	}
	return err
}
