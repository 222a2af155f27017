package chip

import (
	"fmt"

	"utrust-agent/internal/card"
	"utrust-agent/internal/card/apdu"
	"utrust-agent/internal/refusal"
)

// The smallest ISO 15693 tags have 32 bytes. At most 32 blocks are asked for at once, which any reader's answer has
// room for.
const smallestVicinity, mostVicinityBlocks = 32, 32

func (c *Chip) vicinityStorage() *storage {
	if !c.dialect.has(Vicinity) {
		// Only the 372x F's manual has ISO 15693 commands. The others get PC/SC's own for storage cards.
		read := func(block, wanted int) ([]byte, error) {
			return c.readBinary(block, byte(4*min(wanted, mostVicinityBlocks)))
		}
		return &storage{
			blockSize: 4, write: c.updateBinary, multiBlockReads: []multiBlockRead{{"ISO 15693 by length", read}},
			read: func(block int) ([]byte, error) { return read(block, 1) },
		}
	}
	return &storage{
		blockSize: 4,
		multiBlockReads: []multiBlockRead{{"ISO 15693 blocks", func(block, wanted int) ([]byte, error) {
			count := min(wanted, mostVicinityBlocks, 0x100-block)
			if count < 2 {
				return nil, nil
			}
			return c.fetch(4*count, apdu.WithLe(apdu.Pseudo(0xFC, 0, 0, 0x23, byte(block), byte(count-1)))...)
		}}},
		read: func(block int) ([]byte, error) {
			address, err := oneByte(block)
			if err != nil {
				return nil, err
			}
			return c.fetch(4, apdu.WithLe(apdu.Pseudo(0xFC, 0, 0, 0x20, address))...)
		},
		write: func(block int, data []byte) error {
			address, err := oneByte(block)
			if err != nil {
				return err
			}
			return c.do(apdu.Pseudo(0xFC, 0, 0, append([]byte{0x21, address}, data...)...)...)
		},
	}
}

// vicinity sends one of the 372x F's ISO 15693 commands.
func (c *Chip) vicinity(command []byte) ([]byte, error) {
	if !c.kinds.Is(card.ISO15693) {
		return nil, refusal.New(refusal.WrongCardType, fmt.Sprintf("this is a %s card", c.kinds.Narrowest()),
			"the command is for ISO 15693")
	}
	if err := c.require(Vicinity, "ISO 15693 locks and identifiers"); err != nil {
		return nil, err
	}
	reply, err := c.send(command...)
	return reply, explainStatus(err, refusal.CardDeclined, "the card refused",
		"check that it has this feature, and that it is not locked already")
}

// Identifier is one of the two bytes by which ISO 15693 cards are sorted. Its value is the command that writes it.
type Identifier byte

// The application family, and the data storage format.
const (
	AFI   Identifier = 0x27
	DSFID Identifier = 0x29
)

// systemInfo is an ISO 15693 card's account of itself. It may leave any part out.
type systemInfo struct {
	identifiers       map[Identifier]byte
	blocks, blockSize int
}

func (c *Chip) readSystemInfo() (systemInfo, error) {
	reply, err := c.vicinity(apdu.Pseudo(0xFC, 0, 0, 0x2B, 0x00))
	if err == nil && len(reply) < 9 {
		err = apdu.WrongLength(len(reply))
	}
	if err != nil {
		return systemInfo{}, err
	}
	info := systemInfo{identifiers: map[Identifier]byte{}}
	flags := reply[0]
	rest := reply[9:]
	for bit, identifier := range []Identifier{DSFID, AFI} {
		if flags&(1<<bit) != 0 && len(rest) > 0 {
			info.identifiers[identifier] = rest[0]
			rest = rest[1:]
		}
	}
	if flags&4 != 0 && len(rest) >= 2 {
		info.blocks = int(rest[0]) + 1
		info.blockSize = int(rest[1]&0x1F) + 1
	}
	return info, nil
}

// SetIdentifier writes an AFI or DSFID, and reads it back.
func (c *Chip) SetIdentifier(identifier Identifier, value byte) error {
	if _, err := c.vicinity(apdu.Pseudo(0xFC, 0, 0, byte(identifier), value)); err != nil {
		return err
	}
	info, err := c.readSystemInfo()
	if stored, told := info.identifiers[identifier]; err == nil && (!told || stored != value) {
		return refusal.New(refusal.WriteFailed, "the card does not report the value that was written",
			"it may be locked, so try another tag")
	}
	return err
}

// LockIdentifier fixes an AFI or DSFID for good. ISO 15693 has no way to read that lock back.
func (c *Chip) LockIdentifier(identifier Identifier) error {
	_, err := c.vicinity(apdu.Pseudo(0xFC, 0, 0, byte(identifier)+1))
	return err
}

// LockBlock makes an ISO 15693 block read-only for good, and reads its status back.
func (c *Chip) LockBlock(block int) error {
	address, err := oneByte(block)
	if err != nil {
		return err
	}
	if _, err := c.vicinity(apdu.Pseudo(0xFC, 0, 0, 0x22, address)); err != nil {
		return err
	}
	status, err := c.vicinity(apdu.WithLe(apdu.Pseudo(0xFC, 0, 0, 0x2C, address, 0)))
	if err == nil && (len(status) != 1 || status[0]&1 == 0) {
		return refusal.New(refusal.WriteFailed, fmt.Sprintf("block %d does not report itself locked", block), "try again")
	}
	return err
}
