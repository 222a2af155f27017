package chip

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"utrust-agent/internal/card"
	"utrust-agent/internal/card/apdu"
	"utrust-agent/internal/card/ndef"
	"utrust-agent/internal/refusal"
)

// type4File is a Type 4 tag's NDEF file, as its capability container describes it.
type type4File struct {
	size, readChunk, writeChunk int
	writable                    bool
}

// selectNDEFApplication returns P2 for selecting its files, which differs between the two versions.
func (c *Chip) selectNDEFApplication() (selectAs byte, _ error) {
	err := c.selectApplication(0xD2, 0x76, 0x00, 0x00, 0x85, 0x01, 0x01)
	if _, declined := errors.AsType[apdu.StatusWord](err); !declined {
		return 0x0C, err
	}
	_, err = c.transmitChained(0x00, 0xA4, 0x04, 0x00, 0x07, 0xD2, 0x76, 0x00, 0x00, 0x85, 0x01, 0x00)
	return 0x00, err
}

func (c *Chip) selectFile(selectAs byte, id ...byte) error {
	_, err := c.transmitChained(append([]byte{0x00, 0xA4, 0x00, selectAs, 0x02}, id...)...)
	return err
}

func (c *Chip) readType4File(offset, length, chunk int) (data []byte, _ error) {
	for len(data) < length {
		at := offset + len(data)
		piece, err := c.transmitChained(0x00, 0xB0, byte(at>>8), byte(at), byte(min(chunk, length-len(data))))
		if err == nil && (len(piece) == 0 || len(data)+len(piece) > length) {
			err = apdu.WrongLength(len(piece))
		}
		if err != nil {
			return nil, err
		}
		data = append(data, piece...)
	}
	return data, nil
}

func (c *Chip) openType4() (type4File, error) {
	selectAs, err := c.selectNDEFApplication()
	if err == nil {
		err = c.selectFile(selectAs, 0xE1, 0x03)
	}
	if err != nil {
		return type4File{}, explainStatus(err, refusal.BadContent, "the card has no NDEF application",
			"format it with a phone's NFC app")
	}
	container, err := c.readType4File(0, 15, 15)
	if err != nil {
		return type4File{}, err
	}
	word := func(at int) int { return int(binary.BigEndian.Uint16(container[at:])) }
	file := type4File{
		size: word(11), readChunk: min(word(3), 0xF0), writeChunk: min(word(5), 0xF0), writable: container[14] == 0,
	}
	if container[7] != 0x04 || file.readChunk == 0 || file.writeChunk == 0 {
		return type4File{}, badTag(fmt.Errorf("%w: the capability container names no NDEF file", ndef.ErrMalformed))
	}
	return file, c.selectFile(selectAs, container[9:11]...)
}

func (c *Chip) readType4() ([]byte, error) {
	file, err := c.openType4()
	if err != nil {
		return nil, err
	}
	// A short message comes with its length. Some tags refuse to be read beyond the message.
	const usualLength = 64
	start, err := c.readType4File(0, max(2, min(usualLength, file.readChunk, file.size)), file.readChunk)
	if err != nil {
		start, err = c.readType4File(0, 2, file.readChunk)
	}
	if err != nil {
		return nil, err
	}
	length := int(binary.BigEndian.Uint16(start))
	if length > min(file.size-2, card.MaxReadLength) {
		return nil, badTag(fmt.Errorf("%w: the message is longer than its file, or than %d bytes", ndef.ErrMalformed,
			card.MaxReadLength))
	}
	rest, err := c.readType4File(len(start), 2+length-len(start), file.readChunk)
	if err != nil {
		return nil, err
	}
	return append(start, rest...)[2:][:length], nil
}

// writeType4 sets the length last, so that a write cut short leaves an empty tag.
func (c *Chip) writeType4(message []byte) error {
	file, err := c.openType4()
	if err != nil {
		return err
	}
	if !file.writable || len(message) > file.size-2 {
		return errNoRoom
	}
	update := func(offset int, data []byte) {
		for piece := range slices.Chunk(data, file.writeChunk) {
			if err == nil {
				_, err = c.transmitChained(append([]byte{0x00, 0xD6, byte(offset >> 8), byte(offset), byte(len(piece))},
					piece...)...)
			}
			offset += len(piece)
		}
	}
	update(0, []byte{0, 0})
	update(2, message)
	update(0, binary.BigEndian.AppendUint16(nil, uint16(len(message))))
	return explainStatus(err, refusal.CardDeclined, "the card refused", "check that it is not write-protected")
}
