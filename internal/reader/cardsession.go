package reader

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"utrust-agent/internal/card"
	"utrust-agent/internal/card/apdu"
	"utrust-agent/internal/card/chip"
	"utrust-agent/internal/refusal"
)

// CardSession is a connection to one card, and what has been read from it so far.
type CardSession struct {
	*Link
	// Chip is for the commands that go beyond Read. Call Open first.
	Chip       *chip.Chip
	Credential card.Credential
	atr        []byte
}

// OpenCard starts a session with the card on a link, whose ATR it asks for.
func OpenCard(link *Link) (*CardSession, error) {
	atr, err := link.ATR()
	if err != nil {
		return nil, err
	}
	if err := link.Admit(atr); err != nil {
		return nil, err
	}
	return OpenCardWithATR(link, atr), nil
}

// Admit returns an error for a card that may not be sent commands, or whose type is not known.
func (l *Link) Admit(atr []byte) error {
	if len(atr) == 0 {
		return explain("the card's type", errors.New("it gave no ATR"))
	}
	if !l.TakesTap(atr) {
		return refusal.New(refusal.WrongCardType, fmt.Sprintf("the card in %s is not a contactless one", l.Name),
			"choose another reader")
	}
	return nil
}

// OpenCardWithATR starts a session with the card that an admitted ATR announced. Only Confirm shows that it is that
// card.
func OpenCardWithATR(link *Link, atr []byte) *CardSession {
	return &CardSession{
		Link: link, atr: bytes.Clone(atr), Chip: chip.New(link.conn, link.Model.Dialect(), atr),
		Credential: card.Credential{Kinds: card.KindsFromATR(atr), Reader: link.Name, Serial: link.Serial, Time: time.Now()},
	}
}

// ErrContactCard says that a card which looked contactless has no UID.
var ErrContactCard = refusal.New(refusal.WrongCardType, "the card gives no UID, so it is taken for a contact card",
	"tap a contactless card, or choose another reader")

// ProveContactless reads the UID on a slot whose name does not say what it is. It asks twice, in case of a stray
// answer.
func (e *CardSession) ProveContactless() error {
	if e.Slot != UnknownSlot {
		return nil
	}
	err := e.Read(card.Need{Part: card.PartUID})
	if _, declined := errors.AsType[apdu.StatusWord](err); declined {
		err = e.Read(card.Need{Part: card.PartUID})
	}
	if status, declined := errors.AsType[apdu.StatusWord](err); declined {
		return fmt.Errorf("after %w, %w", status, ErrContactCard)
	}
	if err == nil {
		e.Slot = Contactless
	}
	return err
}

// AdoptIdentity updates the session with what a probe of the link has found since it began.
func (e *CardSession) AdoptIdentity() {
	e.Chip.SetDialect(e.Model.Dialect())
	e.Credential.Serial = e.Serial
}

// Read adds one part to the credential. It sends nothing for a part that this card cannot have on this reader.
func (e *CardSession) Read(need card.Need) error {
	if e.Credential.Has(need) {
		return nil
	}
	what, read := e.readerOf(need)
	var err error
	if read != nil && need.Part != card.PartUID && need.Part != card.PartSerial {
		err = e.Open()
	}
	if read != nil && err == nil {
		err = read()
	}
	if err != nil {
		return explain(what, err)
	}
	e.Credential.Asked |= need.Part &^ (card.PartApplication | card.PartFile)
	return nil
}

func explain(what string, err error) error {
	return chip.WithNextStep(fmt.Errorf("reading %s: %w", what, err))
}

// readerOf returns no function where there is nothing to ask.
func (e *CardSession) readerOf(need card.Need) (what string, read func() error) {
	c := &e.Credential
	memory := func() *card.Memory { return cmp.Or(need.Memory, &card.Memory{}) }
	switch need.Part {
	case card.PartUID:
		return "the UID", func() (err error) {
			c.Raw, err = e.Chip.ReadUID()
			return err
		}
	case card.PartPACS:
		if !e.Chip.MayHaveAccess() {
			return "the access-control data", nil
		}
		return "the access-control data", func() (err error) {
			c.Bits, c.Decoded, err = e.Chip.ReadAccess()
			return err
		}
	case card.PartSerial:
		return "the serial number", e.readSerial
	case card.PartData:
		return "the card's memory", func() (err error) {
			c.Data, err = e.Chip.ReadMemory(memory())
			return err
		}
	case card.PartNDEF:
		return "the NDEF record", func() (err error) {
			c.NDEF, err = e.Chip.ReadNDEF(memory())
			return err
		}
	case card.PartApplication:
		return e.applicationReader(need.Application)
	case card.PartFile:
		return "the card's file", func() error {
			read := e.Chip.ReadFile
			if need.WithUID {
				read = e.Chip.ReadFileAndUID
			}
			file, err := read(memory())
			if err == nil {
				c.Files = append(slices.DeleteFunc(c.Files, func(f card.FileContent) bool { return f.Source == file.Source }), file)
			}
			return err
		}
	case card.PartPKOC:
		return "the PKOC number", func() (err error) {
			c.PKOC, err = e.Chip.ReadPKOC()
			return err
		}
	case card.PartCertificate:
		return "the card's certificate", func() (err error) {
			c.Certificate, err = e.Chip.ProveCertificate()
			return err
		}
	default:
		return "the CHUID", func() (err error) {
			c.CHUID, err = e.Chip.ReadCHUID()
			return err
		}
	}
}

func (e *CardSession) applicationReader(application card.Application) (what string, read func() error) {
	c := &e.Credential
	if c.Applications == nil {
		c.Applications = map[string]bool{}
	}
	return "the card's applications", func() error {
		present, err := e.Chip.HasApplication(application)
		if err == nil {
			c.Applications[application.String()] = present
		}
		return err
	}
}

func (e *CardSession) readSerial() error {
	if e.Serial != "" || !e.Model.Has(Common) {
		return nil
	}
	err := e.ReadInfo()
	e.Credential.Serial = e.Serial
	return err
}

// Open begins a PC/SC transaction for a read of several commands, and notes the card's UID for Confirm.
func (e *CardSession) Open() (err error) {
	if e.inTransaction {
		return nil
	}
	if err := e.conn.Begin(); err != nil {
		return err
	}
	e.inTransaction = true
	if c := &e.Credential; c.Asked&card.PartUID == 0 {
		if c.Raw, err = e.Chip.ReadUID(); err == nil {
			c.Asked |= card.PartUID
		}
	}
	return err
}

var errReplaced = errors.New("another card took its place")

// Confirm checks that everything read came from one card, of the type it was taken for. After a UID alone it sends
// the card nothing.
func (e *CardSession) Confirm() error {
	if e.inTransaction {
		raw, err := e.Chip.ReadUID()
		if err == nil && !bytes.Equal(raw, e.Credential.Raw) {
			err = errReplaced
		}
		if err != nil {
			return explain("the card", err)
		}
	}
	// This must come last: pcscd can give one card's ATR, and then pass a command to the next card.
	atr, err := e.ATR()
	if err == nil && !bytes.Equal(atr, e.atr) {
		err = errReplaced
	}
	if err != nil {
		return explain("the card", err)
	}
	return nil
}

// CheckCollision refuses where a uTrust sees more than one type A card. No reader can tell for other types.
func (e *CardSession) CheckCollision() error {
	if !e.Model.Has(Common) || !e.Credential.Kinds.Is(card.ISO14443A) {
		return nil
	}
	reply, err := e.ask(1, 0xE4)
	if err != nil {
		return explain("the collision check", err)
	}
	if reply[0] != 0 {
		return refusal.New(refusal.SeveralCards, "more than one card is on the reader",
			"take the badge out of the wallet, and tap it alone")
	}
	return nil
}
