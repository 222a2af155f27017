package chip

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"

	"utrust-agent/internal/card"
	"utrust-agent/internal/card/apdu"
	"utrust-agent/internal/card/ndef"
	"utrust-agent/internal/refusal"
)

// The services through which a Type 3 tag, and a FeliCa Lite, is read and written without a key.
var felicaReadService, felicaWriteService = card.Hex{0x00, 0x0B}, card.Hex{0x00, 0x09}

// mostFeliCaBlocks is what a FeliCa Lite gives at once. Other cards give more.
const mostFeliCaBlocks = 4

func (c *Chip) felicaStorage(memory *card.Memory) (*storage, error) {
	if err := c.require(UTrust, "FeliCa memory"); err != nil {
		return nil, err
	}
	if memory.System != nil {
		if err := c.selectSystem(memory.System); err != nil {
			return nil, explainStatus(err, refusal.CardDeclined, "the card has no system "+memory.System.String(),
				"`utrust-agent card info` lists its system codes")
		}
	}
	// The service's code goes low byte first, and 80 marks a block number of one byte.
	exchange := func(instruction byte, service card.Hex, first, count int, data []byte) ([]byte, error) {
		if memory.Service != nil {
			service = memory.Service
		}
		body := []byte{service[1], service[0]}
		for block := first; block < first+count; block++ {
			address, err := oneByte(block)
			if err != nil {
				return nil, err
			}
			body = append(body, 0x80, address)
		}
		return c.felica(apdu.Pseudo(instruction, 1, byte(count), append(body, data...)...))
	}
	read := func(block, wanted int) ([]byte, error) {
		count := min(wanted, mostFeliCaBlocks)
		reply, err := exchange(0x46, felicaReadService, block, count, nil)
		if err != nil {
			return nil, err
		}
		if len(reply) != 1+16*count || int(reply[0]) != count {
			return nil, apdu.WrongLength(len(reply))
		}
		return reply[1:], nil
	}
	return &storage{
		blockSize:       16,
		multiBlockReads: []multiBlockRead{{"FeliCa blocks", read}},
		read:            func(block int) ([]byte, error) { return read(block, 1) },
		write: func(block int, data []byte) error {
			_, err := exchange(0x48, felicaWriteService, block, 1, data)
			return err
		},
		permanent: func(block int) string {
			if block == 0x0E || block >= 0x80 {
				return "on a FeliCa Lite, a counter, keys or lock bits"
			}
			return ""
		},
	}, nil
}

var (
	ndefSystem   = card.Hex{0x12, 0xFC}
	anySystem    = card.Hex{0xFF, 0xFF}
	errOtherCard = errors.New("the answer came from another card")
)

// isOwnIDm overlooks the first byte, which varies between one card's systems.
func (c *Chip) isOwnIDm(idm []byte) bool { return bytes.HasSuffix(c.uid, idm[1:]) }

// selectSystem polls for one of the card's systems, which then answers all that follows.
func (c *Chip) selectSystem(code card.Hex) error {
	// Until the card has answered, it may be in either.
	c.inOtherSystem = true
	reply, err := c.send(apdu.Pseudo(0x40, 0, 0, code[0], code[1], 0x00, 0x00)...)
	switch {
	case err != nil:
		return err
	case len(reply) < 8:
		return apdu.WrongLength(len(reply))
	case !c.isOwnIDm(reply[:8]):
		return errOtherCard
	}
	c.inOtherSystem = !bytes.Equal(reply[:8], c.uid)
	return nil
}

// returnToFirstSystem keeps the next read of the UID from giving another system's, which would be another number.
func (c *Chip) returnToFirstSystem() error {
	if !c.inOtherSystem {
		return nil
	}
	if err := c.selectSystem(anySystem); err != nil {
		// Not to be tried again while the card stays, for that same reason.
		return explainStatus(err, refusal.CardDeclined, "the card did not return to its first system",
			"take it off, and tap again")
	}
	return nil
}

// felica returns what follows the IDm and the two status flags.
func (c *Chip) felica(command []byte) ([]byte, error) {
	reply, err := c.send(command...)
	switch {
	case err != nil:
		return nil, err
	case len(reply) < 10:
		return nil, apdu.WrongLength(len(reply))
	case !c.isOwnIDm(reply[:8]):
		return nil, errOtherCard
	case reply[8] != 0:
		return nil, refusal.New(refusal.CardDeclined,
			fmt.Sprintf("the card refused with flags %02X %02X", reply[8], reply[9]),
			"check the service and the block")
	}
	return reply[10:], nil
}

// openType3 selects the NDEF system, and returns its storage and attribute block.
func (c *Chip) openType3() (*storage, []byte, error) {
	s, err := c.felicaStorage(&card.Memory{})
	if err != nil {
		return nil, nil, err
	}
	if err := c.selectSystem(ndefSystem); err != nil {
		return nil, nil, explainStatus(err, refusal.BadContent, "the card has no NDEF system",
			"format it with a phone's NFC app")
	}
	attributes, err := s.readChecked(0)
	if err == nil && (attributes[0]>>4 != 1 || type3Sum(attributes) != binary.BigEndian.Uint16(attributes[14:])) {
		err = badTag(fmt.Errorf("%w: the attribute block fails its checksum", ndef.ErrMalformed))
	}
	return s, attributes, err
}

func type3Sum(attributes []byte) (sum uint16) {
	for _, b := range attributes[:14] {
		sum += uint16(b)
	}
	return sum
}

func type3Capacity(attributes []byte) int { return 16 * int(binary.BigEndian.Uint16(attributes[3:])) }

func (c *Chip) readType3() ([]byte, error) {
	_, attributes, err := c.openType3()
	if err != nil {
		return nil, err
	}
	length := int(binary.BigEndian.Uint32(attributes[10:]) & 0xFFFFFF)
	if attributes[9] != 0 || length > min(type3Capacity(attributes), card.MaxReadLength) {
		return nil, badTag(fmt.Errorf("%w: the message is half written, or too long", ndef.ErrMalformed))
	}
	if length == 0 {
		return nil, nil
	}
	return c.readBlocks(&card.Memory{Block: 1, Length: length})
}

func (c *Chip) writeType3(message []byte) error {
	s, attributes, err := c.openType3()
	if err != nil {
		return err
	}
	if attributes[10] == 0 || len(message) > type3Capacity(attributes) {
		return errNoRoom
	}
	// The flag tells a later reader that the write was cut short.
	mark := func(writing byte) error {
		attributes[9] = writing
		copy(attributes[11:], []byte{byte(len(message) >> 16), byte(len(message) >> 8), byte(len(message))})
		binary.BigEndian.PutUint16(attributes[14:], type3Sum(attributes))
		return s.writeChecked(0, attributes)
	}
	if err := mark(0x0F); err != nil {
		return err
	}
	if err := s.writeRun(1, message, true); err != nil {
		return err
	}
	return mark(0x00)
}
