package chip

import (
	"errors"
	"fmt"

	"utrust-agent/internal/card"
	"utrust-agent/internal/card/desfire"
	"utrust-agent/internal/refusal"
	"utrust-agent/lf"
	"utrust-agent/pacs"
)

// ReadFile reads the file that a rule's read table names, and finds the access-control data in it. The table must be
// one for which card.Memory.IsFile holds.
func (c *Chip) ReadFile(memory *card.Memory) (card.FileContent, error) {
	return c.readFile(memory, false)
}

// ReadFileAndUID is ReadFile, and also asks for the UID under the read's key where that can be done.
func (c *Chip) ReadFileAndUID(memory *card.Memory) (card.FileContent, error) {
	return c.readFile(memory, memory.CanAskUID())
}

func (c *Chip) readFile(memory *card.Memory, withUID bool) (file card.FileContent, err error) {
	file.Source = memory.Source()
	if memory.IsDESFires() {
		file.Data, file.UID, err = c.readDESFire(memory.FileSpec(), withUID)
	} else {
		file.Data, err = c.ReadMemory(memory)
	}
	if err == nil {
		err = c.findBits(memory, &file)
	}
	if errors.Is(err, pacs.ErrFile) {
		err = refusal.Wrap(refusal.BadContent, err, "check content, file and the bits' place in the rule")
	}
	return file, err
}

var errHiddenUID = refusal.New(refusal.RandomUID, "the card shows a random UID, and the rule needs its true one",
	"add uid_key and uid_key_number to the rule's read")

// hidesUID reports whether a DESFire shows a random UID. An EV1's may begin with 80.
func (c *Chip) hidesUID() bool { return len(c.uid) == 4 && (c.uid[0] == 0x08 || c.uid[0] == 0x80) }

// readDESFire returns the UID that the card gives under a key. It asks only withUID, or where a random one is shown.
func (c *Chip) readDESFire(spec card.FileSpec, withUID bool) (data, revealed []byte, err error) {
	if err := c.selectDESFire(spec.Application); err != nil {
		return nil, nil, err
	}
	badge := c.desfire()
	if spec.Key != nil || spec.UIDKey != nil {
		c.selected = nil
	}
	if c.hidesUID() && spec.UIDKey != nil {
		if revealed, err = revealUID(badge, spec); err != nil {
			return nil, nil, err
		}
	}
	if spec.Key != nil {
		if err := c.authenticateDESFire(badge, spec, revealed); err != nil {
			return nil, nil, err
		}
		if (withUID || c.hidesUID()) && revealed == nil {
			if revealed, err = badge.UID(); err != nil {
				return nil, nil, err
			}
		}
	}
	data, err = badge.Read(spec.File, spec.Offset, spec.Length, spec.Protection)
	if err == nil && len(data) == 0 {
		err = refusal.New(refusal.BadContent, "the file is empty", "check file and offset in the rule")
	}
	return data, revealed, err
}

func revealUID(badge *desfire.Session, spec card.FileSpec) ([]byte, error) {
	if err := badge.Authenticate(spec.Cipher, spec.UIDKeyNumber, spec.UIDKey); err != nil {
		return nil, fmt.Errorf("with uid_key, %w", err)
	}
	uid, err := badge.UID()
	if err == nil && spec.Key == nil {
		err = badge.Select(spec.Application) // a file that anyone may read comes plain only outside a session
	}
	return uid, err
}

// trueUID returns the one that was revealed, or else the one that the card shows unless that is random.
func (c *Chip) trueUID(revealed []byte) ([]byte, error) {
	switch {
	case revealed != nil:
		return revealed, nil
	case !c.hidesUID():
		return c.uid, nil
	}
	return nil, errHiddenUID
}

func (c *Chip) authenticateDESFire(badge *desfire.Session, spec card.FileSpec, revealed []byte) error {
	if spec.Diversify == "" {
		return badge.Authenticate(spec.Cipher, spec.KeyNumber, spec.Key)
	}
	uid, err := c.trueUID(revealed)
	if err != nil && spec.NeedsUID() {
		return err
	}
	input, err := spec.DiversifyInput(uid)
	if err != nil {
		return err
	}
	key, err := desfire.Diversify(spec.Cipher, spec.Key, input)
	if err != nil {
		return err
	}
	return badge.Authenticate(spec.Cipher, spec.KeyNumber, key)
}

func (c *Chip) findBits(memory *card.Memory, file *card.FileContent) (err error) {
	switch end := memory.BitOffset + memory.BitCount; {
	case memory.Content == card.IdentivTS:
		file.Bits, err = pacs.ParseIdentivTS(file.Data)
	case memory.Content == card.AN10957:
		err = c.openAN10957(memory, file)
	case end > 8*len(file.Data):
		err = fmt.Errorf("%w: it ends before the bits do", pacs.ErrFile)
	default:
		file.Bits = pacs.FromBytes(file.Data)[memory.BitOffset:end]
	}
	return err
}

func (c *Chip) openAN10957(memory *card.Memory, file *card.FileContent) error {
	object, err := pacs.ParseAN10957(file.Data)
	if err != nil {
		return err
	}
	uid, err := c.trueUID(file.UID)
	if err != nil {
		return err
	}
	if !desfire.VerifySignature(memory.SigningKey(), uid, object) {
		return refusal.New(refusal.ProofFailed, "the file's signature does not hold for this card",
			"check signature_key; if that is right, the file was copied or changed")
	}
	file.Bits = object.Bits
	file.Decoded = &lf.Decoded{Facility: object.Site, Number: object.Credential}
	return nil
}
