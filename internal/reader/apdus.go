package reader

import (
	"encoding/binary"
	"fmt"
	"slices"

	"utrust-agent/internal/card"
	"utrust-agent/internal/ndef"
)

// Bounds on a chained answer, so that a card cannot keep the reader busy for ever. A signed CHUID has about 2,200 bytes.
const longestChain, mostLinks = 8192, 128

// converse sends an APDU to an ISO 14443-4 card and gathers all of its answer.
func (t *Encounter) converse(apdu ...byte) ([]byte, error) {
	if !t.Credential.Kinds.Is(card.ISO14443Part4) {
		return nil, final("a %s card takes no APDUs: limit the rule with card = \"iso14443-4\"", t.Credential.Kinds.Narrowest())
	}
	var all []byte
	for link := 0; link < mostLinks && len(all) <= longestChain; link++ {
		data, status, err := t.Exchange(apdu)
		all = append(all, data...)
		switch {
		case err != nil:
			return nil, err
		case status>>8 == 0x61:
			apdu = []byte{0x00, 0xC0, 0x00, 0x00, byte(status)}
		case status>>8 == 0x6C && len(apdu) == 5:
			apdu = append(slices.Clone(apdu[:4]), byte(status))
		case status == 0x91AF:
			apdu = []byte{0x90, 0xAF, 0x00, 0x00, 0x00}
		case status.Succeeded():
			return all, nil
		default:
			return nil, status
		}
	}
	return nil, final("the card's answer does not end within %d bytes: read less", longestChain)
}

func (t *Encounter) runAPDUs(memory *card.Memory) (data []byte, err error) {
	for i, apdu := range memory.APDUs {
		if data, err = t.converse(apdu...); err != nil {
			return nil, finalIfRefused(err, fmt.Sprintf("the card refused APDU %d", i+1), "check it against the card's documentation")
		}
	}
	switch {
	case len(data) < max(1, memory.Length):
		return nil, final("the last APDU gave %d bytes, which is too few: check it, and length", len(data))
	case memory.Length > 0:
		return data[:memory.Length], nil
	}
	return data, nil
}

func (t *Encounter) selectApplication(id ...byte) error {
	_, err := t.converse(withLe(append([]byte{0x00, 0xA4, 0x04, 0x00, byte(len(id))}, id...))...)
	return err
}

func (t *Encounter) readCHUID() ([]byte, error) {
	if err := t.selectApplication(0xA0, 0x00, 0x00, 0x03, 0x08, 0x00, 0x00, 0x10, 0x00); err != nil {
		return nil, finalIfRefused(err, "the card has no PIV application", "tap a PIV or CAC card")
	}
	chuid, err := t.converse(0x00, 0xCB, 0x3F, 0xFF, 0x05, 0x5C, 0x03, 0x5F, 0xC1, 0x02, 0x00)
	return chuid, finalIfRefused(err, "the card gave no CHUID", "have its issuer check it")
}

// type4File is a Type 4 tag's NDEF file, as its capability container describes it.
type type4File struct {
	size, readChunk, writeChunk int
	writable                    bool
}

func (t *Encounter) selectFile(id ...byte) error {
	_, err := t.converse(append([]byte{0x00, 0xA4, 0x00, 0x0C, 0x02}, id...)...)
	return err
}

func (t *Encounter) readFile(offset, length, chunk int) (data []byte, _ error) {
	for len(data) < length {
		at := offset + len(data)
		piece, err := t.converse(0x00, 0xB0, byte(at>>8), byte(at), byte(min(chunk, length-len(data))))
		if err == nil && (len(piece) == 0 || len(data)+len(piece) > length) {
			err = errLength(len(piece))
		}
		if err != nil {
			return nil, err
		}
		data = append(data, piece...)
	}
	return data, nil
}

func (t *Encounter) openType4() (type4File, error) {
	err := t.selectApplication(0xD2, 0x76, 0x00, 0x00, 0x85, 0x01, 0x01)
	if err == nil {
		err = t.selectFile(0xE1, 0x03)
	}
	if err != nil {
		return type4File{}, finalIfRefused(err, "the card has no NDEF application", "format it with a phone's NFC app")
	}
	container, err := t.readFile(0, 15, 15)
	if err != nil {
		return type4File{}, err
	}
	word := func(at int) int { return int(binary.BigEndian.Uint16(container[at:])) }
	file := type4File{size: word(11), readChunk: min(word(3), 0xF0), writeChunk: min(word(5), 0xF0), writable: container[14] == 0}
	if container[7] != 0x04 || file.readChunk == 0 || file.writeChunk == 0 {
		return type4File{}, badTag(fmt.Errorf("%w: the capability container names no NDEF file", ndef.ErrMalformed))
	}
	return file, t.selectFile(container[9:11]...)
}

func (t *Encounter) readType4() ([]byte, error) {
	file, err := t.openType4()
	if err != nil {
		return nil, err
	}
	header, err := t.readFile(0, 2, file.readChunk)
	if err != nil {
		return nil, err
	}
	length := int(binary.BigEndian.Uint16(header))
	if length > min(file.size-2, card.MaxReadLength) {
		return nil, badTag(fmt.Errorf("%w: the message is longer than its file, or than %d bytes", ndef.ErrMalformed, card.MaxReadLength))
	}
	return t.readFile(2, length, file.readChunk)
}

// writeType4 sets the length last, so that a write cut short leaves an empty tag.
func (t *Encounter) writeType4(message []byte) error {
	file, err := t.openType4()
	if err != nil {
		return err
	}
	if !file.writable || len(message) > file.size-2 {
		return errNoRoom
	}
	update := func(offset int, data []byte) {
		for piece := range slices.Chunk(data, file.writeChunk) {
			if err == nil {
				_, err = t.converse(append([]byte{0x00, 0xD6, byte(offset >> 8), byte(offset), byte(len(piece))}, piece...)...)
			}
			offset += len(piece)
		}
	}
	update(0, []byte{0, 0})
	update(2, message)
	update(0, binary.BigEndian.AppendUint16(nil, uint16(len(message))))
	return finalIfRefused(err, "the card refused", "check that it is not write-protected")
}
