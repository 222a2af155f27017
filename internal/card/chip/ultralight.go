package chip

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"

	"utrust-agent/internal/card"
	"utrust-agent/internal/card/apdu"
	"utrust-agent/internal/refusal"
)

// The first four pages of a Type 2 tag hold its UID, lock bits and one-time bits. The smallest has 16 in all.
const firstUserPage, fewestPages = 4, 16

// pageStorage serves Ultralight, NTAG and my-d move.
func (c *Chip) pageStorage(memory *card.Memory) (*storage, error) {
	s := &storage{blockSize: 4, write: c.updateBinary}
	s.read = func(page int) ([]byte, error) {
		if _, err := oneByte(page); err != nil {
			return nil, err
		}
		return c.beforeWrap(c.readBinary(page, 0x10))
	}
	s.permanent = func(page int) string {
		if page < firstUserPage {
			return "the UID, lock bits or one-time bits"
		}
		if page < fewestPages {
			return ""
		}
		// Only the capability container tells where user memory ends.
		if container, err := s.readChecked(3); err == nil && container[0] == ndefMagic &&
			page < firstUserPage+2*int(container[2]) {
			return ""
		}
		return "what may be lock bits, counters or a password"
	}
	if memory.Password == nil {
		if c.dialect.has(UTrust) && c.kinds.Is(card.MifareUltralight) {
			s.multiBlockReads = []multiBlockRead{{"Ultralight sector", c.readFirstPages}, {"Ultralight READ", c.readFourPages}}
		}
		return s, nil
	}
	s.read = func(page int) ([]byte, error) {
		address, err := oneByte(page)
		if err != nil {
			return nil, err
		}
		return c.beforeWrap(c.myd(0x01, 0x30, address))
	}
	s.write = func(page int, data []byte) error {
		address, err := oneByte(page)
		if err != nil {
			return err
		}
		return c.mydDo(0x04, append([]byte{0xA2, address}, data...)...)
	}
	return s, c.mydAccess(memory.Password)
}

// isFirstPage recognizes page 0 by the start of the UID.
func (c *Chip) isFirstPage(page []byte) bool {
	return len(c.uid) >= 3 && bytes.HasPrefix(page, c.uid[:3])
}

// beforeWrap cuts an answer of several pages where it may have gone on from page 0, as a tag's does at its end and at a
// protected page. Where that was data after all, the next read begins with it.
func (c *Chip) beforeWrap(pages []byte, err error) ([]byte, error) {
	for at := 4; at < len(pages) && len(pages)%4 == 0; at += 4 {
		if c.isFirstPage(pages[at:]) {
			return pages[:at], err
		}
	}
	return pages, err
}

// readFirstPages is READ SECTOR as the manuals' example has it. It is four reads on the radio, so fewer pages go
// without.
func (c *Chip) readFirstPages(page, wanted int) ([]byte, error) {
	if min(wanted, fewestPages-page) <= 4 {
		return nil, nil
	}
	pages, err := c.send(0xFF, 0xB1, 0x00, 0x01, 0x10)
	if err != nil {
		return nil, err
	}
	if len(pages) < 4*fewestPages || !c.isFirstPage(pages) {
		return nil, apdu.WrongLength(len(pages))
	}
	pages, _ = c.beforeWrap(pages, nil)
	return pages[min(4*page, len(pages)):], nil
}

// readFourPages passes the tag's own READ through. NTAG's FAST_READ would give more, and silences tags that lack it.
func (c *Chip) readFourPages(page, _ int) ([]byte, error) {
	if page > 0xFF {
		return nil, nil
	}
	pages, err := c.passThrough(0x30, byte(page))
	if err == nil && len(pages) != 16 {
		return nil, apdu.WrongLength(len(pages))
	}
	return c.beforeWrap(pages, err)
}

// answerLengths are those of a Type 2 tag's READ, and of a my-d move's DECREMENT.
var answerLengths = map[byte]int{0x30: 16, 0xD0: 2}

// passThrough sends a tag's own command. By the manuals the answer then ends in its CRC, and by owners' reports it does
// not, so both are taken.
func (c *Chip) passThrough(command ...byte) ([]byte, error) {
	reply, err := c.send(apdu.Pseudo(0xEF, 0x00, 0x00, command...)...)
	if length, known := answerLengths[command[0]]; known && len(reply) > length {
		if !bytes.Equal(reply[length:], apdu.CRCA(reply[:length])) {
			return nil, errors.New("the tag's answer fails its CRC")
		}
		reply = reply[:length]
	}
	return reply, err
}

// myd sends one of a my-d move's own commands: wrapped as a 372x F wants it, and on other uTrusts passed through.
func (c *Chip) myd(waitCode byte, body ...byte) ([]byte, error) {
	if c.dialect.has(MydMove) {
		return c.send(apdu.WithLe(apdu.Pseudo(0xFD, waitCode, 0x01, body...))...)
	}
	if err := c.require(UTrust, "my-d move cards"); err != nil {
		return nil, err
	}
	return c.passThrough(body...)
}

// mydDo looks at the card's own answer too, since the reader calls any answer a success.
func (c *Chip) mydDo(waitCode byte, body ...byte) error {
	const acknowledge = 0x0A
	reply, err := c.myd(waitCode, body...)
	if err == nil && len(reply) == 1 && reply[0] != acknowledge {
		return apdu.StatusWord(0x6300)
	}
	return err
}

func (c *Chip) mydAccess(password []byte) error {
	return explainStatus(c.mydDo(0x04, append([]byte{0xB2}, password...)...), refusal.KeyRejected,
		"the card refused the password", "check it; cards may lock after a few wrong ones")
}

func (c *Chip) openMyd(memory *card.Memory) error {
	if kinds := c.kinds; !kinds.Is(card.ISO14443A) || kinds.Is(card.MifareClassic) || kinds.Is(card.ISO14443Part4) {
		return refusal.New(refusal.WrongCardType, fmt.Sprintf("this is a %s card", kinds.Narrowest()),
			"the command is for my-d move")
	}
	if memory.Password == nil {
		return nil
	}
	return c.mydAccess(memory.Password)
}

// SetPassword changes a my-d move's password, and proves the new one by using it.
func (c *Chip) SetPassword(memory *card.Memory, password []byte) error {
	if len(password) != 4 {
		return refusal.New(refusal.OutOfRange, "a password is 4 bytes", "give 8 hex digits")
	}
	if err := c.openMyd(memory); err != nil {
		return err
	}
	if err := c.mydDo(0x04, append([]byte{0xB1}, password...)...); err != nil {
		return explainStatus(err, refusal.CardDeclined, "the card refused", "give its present password with --password")
	}
	return c.mydAccess(password)
}

// DecrementCounter lowers a my-d move's counter, and returns the card's own answer.
func (c *Chip) DecrementCounter(memory *card.Memory, amount uint16) ([]byte, error) {
	if err := c.openMyd(memory); err != nil {
		return nil, err
	}
	reply, err := c.myd(0x06, binary.LittleEndian.AppendUint16([]byte{0xD0}, amount)...)
	if err == nil && len(reply) == 1 && !bytes.Equal(reply, []byte{0x0A}) {
		err = apdu.StatusWord(0x6300)
	}
	return reply, explainStatus(err, refusal.CardDeclined, "the card refused",
		"check that its counter is switched on and high enough")
}
