package chip

import (
	"bytes"
	"cmp"
	"errors"
	"maps"
	"slices"

	"utrust-agent/internal/card"
	"utrust-agent/internal/card/ndef"
	"utrust-agent/internal/refusal"
)

// ndefMagic opens the capability container of a tag that is formatted for NDEF.
const ndefMagic = 0xE1

var (
	errNoRoom = refusal.New(refusal.OutOfRange, "the tag is read-only, or too small for the text",
		"use another tag, or a shorter text")
	errUnformatted = errors.New("the tag is not formatted for NDEF")
)

func badTag(err error) error {
	return refusal.Wrap(refusal.BadContent, err, "write the tag again, as with `utrust-agent card write --ndef TEXT`")
}

// ReadNDEF returns the first text or URI record of a tag.
func (c *Chip) ReadNDEF(memory *card.Memory) (string, error) {
	message, err := c.readMessage(memory)
	err = cmp.Or(c.returnToFirstSystem(), err)
	text := ""
	if err == nil {
		text, err = ndef.Text(message)
	}
	for _, fault := range []error{ndef.ErrMalformed, ndef.ErrNoText, ndef.ErrNoMessage, errUnformatted} {
		if errors.Is(err, fault) && c.kinds.Is(card.MifareClassic) {
			return "", refusal.Wrap(refusal.BadContent, err, formatWithPhone)
		}
		if errors.Is(err, fault) && !IsFinal(err) {
			return "", badTag(err)
		}
	}
	return text, err
}

func (c *Chip) readMessage(memory *card.Memory) ([]byte, error) {
	switch kinds := c.kinds; {
	case kinds.Is(card.ISO14443Part4):
		return c.readType4()
	case kinds.Is(card.FeliCa):
		return c.readType3()
	case kinds.Is(card.MifareClassic):
		return c.readClassicMessage(memory)
	}
	tag, err := c.openTLVTag(memory)
	if err != nil {
		return nil, err
	}
	return tag.area.Message()
}

// tlvTag is a tag of type 1, 2 or 5.
type tlvTag struct {
	*byteReader
	// containerAt is the address of the capability container.
	containerAt int
	container   [8]byte
	area        ndef.Area
}

// openTLVTag reads a tag's capability container. With errUnformatted it still returns the tag.
func (c *Chip) openTLVTag(memory *card.Memory) (*tlvTag, error) {
	kinds := c.kinds
	if kinds.Is(card.MifareClassic) {
		return nil, refusal.New(refusal.WrongCardType, "NDEF is read from a MIFARE Classic, and not written to one",
			"write it with a phone's NFC app")
	}
	s, err := c.storage(memory)
	if err != nil {
		return nil, err
	}
	tag := &tlvTag{byteReader: c.byteReaderOf(s, 4*fewestPages), containerAt: 12}
	if kinds.Is(card.Topaz) {
		tag.containerAt = 8
	} else if kinds.Is(card.ISO15693) {
		tag.containerAt = 0
		tag.wantedUntil = smallestVicinity
	}
	for i := range tag.container {
		if tag.container[i], err = tag.at(tag.containerAt + i); err != nil {
			return nil, err
		}
	}
	if tag.container[0] != ndefMagic && (tag.container[0] != ndefMagic+1 || !kinds.Is(card.ISO15693)) {
		return tag, errUnformatted
	}
	start := tag.containerAt + 4
	size := 8 * int(tag.container[2])
	tag.area = ndef.Area{Start: start, End: start + size, ByteAt: tag.at, Expect: tag.expect, Skipped: map[int]bool{}}
	switch {
	case kinds.Is(card.Topaz):
		tag.area.End = size + 8
		for address := 8 * 0x0D; address < 8*0x10; address++ {
			tag.area.Skipped[address] = true
		}
	case kinds.Is(card.ISO15693) && size == 0: // a container of eight bytes
		tag.area.Start = 8
		tag.area.End = 8 + 8*(int(tag.container[6])<<8|int(tag.container[7]))
	}
	tag.area.End = min(tag.area.End, card.MaxReadLength)
	return tag, nil
}

// WriteText puts one NDEF text record on a tag, formatting a blank one first, and reads it back.
func (c *Chip) WriteText(memory *card.Memory, text string, allowPermanent bool) (err error) {
	switch message, kinds := ndef.TextMessage(text), c.kinds; {
	case kinds.Is(card.ISO14443Part4):
		err = c.writeType4(message)
	case kinds.Is(card.FeliCa):
		err = c.writeType3(message)
	default:
		err = c.writeTLVTag(memory, message, allowPermanent)
	}
	if err != nil {
		return err
	}
	stored, err := c.ReadNDEF(memory)
	if err == nil && stored != text {
		return refusal.New(refusal.WriteFailed, "the tag reads back another text than was written", "try another tag")
	}
	return err
}

func (c *Chip) writeTLVTag(memory *card.Memory, message []byte, allowPermanent bool) error {
	tag, err := c.openTLVTag(memory)
	if errors.Is(err, errUnformatted) {
		if err = c.format(tag, allowPermanent); err == nil {
			tag, err = c.openTLVTag(memory)
		}
	}
	if err != nil {
		return err
	}
	changes, err := tag.area.Place(message)
	if errors.Is(err, ndef.ErrMalformed) {
		return refusal.Wrap(refusal.BadContent, err, "use a blank tag, or write blocks with --block")
	}
	if err != nil {
		return err
	}
	return tag.change(changes, allowPermanent)
}

// format declares only as much memory as the tag is sure to have.
func (c *Chip) format(tag *tlvTag, allowPermanent bool) error {
	if !bytes.Equal(tag.container[:4], make([]byte, 4)) {
		return refusal.New(refusal.BadContent, "the tag holds other data where NDEF's header belongs",
			"use a blank tag, or write blocks with --block")
	}
	container := []byte{ndefMagic, 0x10, 0x06, 0x00}
	if c.kinds.Is(card.Topaz) {
		container[2] = 0x0E
	} else if c.kinds.Is(card.ISO15693) {
		blocks := 1
		for blocks < 256 {
			if _, err := tag.block(blocks); err != nil {
				break
			}
			blocks++
		}
		container[1] = 0x40
		container[2] = byte((blocks - 1) * tag.blockSize / 8)
	}
	changes := map[int]byte{}
	for i, b := range append(container, 0x03, 0x00, 0xFE) {
		changes[tag.containerAt+i] = b
	}
	return tag.change(changes, allowPermanent)
}

// change writes the blocks that hold the given bytes. The first of them holds the message's length: it is emptied
// before the rest and written last, so that a write cut short never leaves a mixture of two texts.
func (tag *tlvTag) change(changes map[int]byte, allowPermanent bool) error {
	blocks := map[int][]byte{}
	addresses := slices.Sorted(maps.Keys(changes))
	for _, address := range addresses {
		number := address / tag.blockSize
		if blocks[number] == nil {
			old, err := tag.block(number)
			if err == nil {
				err = tag.checkPermanent(number, allowPermanent)
			}
			if err != nil {
				return err
			}
			blocks[number] = bytes.Clone(old)
		}
		blocks[number][address%tag.blockSize] = changes[address]
	}
	numbers := slices.Sorted(maps.Keys(blocks))
	if first := addresses[0]; first != tag.containerAt {
		emptied := bytes.Clone(blocks[numbers[0]])
		emptied[first%tag.blockSize] = 0xFE
		if err := tag.writeChecked(numbers[0], emptied); err != nil {
			return err
		}
	}
	for _, number := range append(numbers[1:], numbers[0]) {
		if err := tag.writeChecked(number, blocks[number]); err != nil {
			return err
		}
	}
	return nil
}
