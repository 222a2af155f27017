package reader

import "utrust-agent/internal/card"

func (t *Encounter) vicinityStorage() *storage {
	if !t.Model.Has(Vicinity) {
		// Only the 372x F's manual has ISO 15693 commands. The others get PC/SC's own for storage cards.
		return &storage{blockSize: 4, write: t.updateBinary, read: func(block int) ([]byte, error) { return t.readBinary(block, 4) }}
	}
	return &storage{
		blockSize: 4,
		read: func(block int) ([]byte, error) {
			address, err := oneByte(block)
			if err != nil {
				return nil, err
			}
			return t.fetch(4, withLe(command(0xFC, 0, 0, 0x20, address))...)
		},
		write: func(block int, data []byte) error {
			address, err := oneByte(block)
			if err != nil {
				return err
			}
			return t.do(command(0xFC, 0, 0, append([]byte{0x21, address}, data...)...)...)
		},
	}
}

// vicinity sends one of the 372x F's ISO 15693 commands.
func (t *Encounter) vicinity(apdu []byte) ([]byte, error) {
	if !t.Credential.Kinds.Is(card.ISO15693) {
		return nil, final("this is a %s card: the command is for ISO 15693", t.Credential.Kinds.Narrowest())
	}
	if err := t.require(Vicinity, "ISO 15693 locks and identifiers"); err != nil {
		return nil, err
	}
	reply, err := t.send(apdu...)
	return reply, finalIfRefused(err, "the card refused", "check that it has this feature, and that it is not locked already")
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

func (t *Encounter) readSystemInfo() (systemInfo, error) {
	reply, err := t.vicinity(command(0xFC, 0, 0, 0x2B, 0x00))
	if err == nil && len(reply) < 9 {
		err = errLength(len(reply))
	}
	if err != nil {
		return systemInfo{}, err
	}
	info := systemInfo{identifiers: map[Identifier]byte{}}
	flags, rest := reply[0], reply[9:]
	for bit, identifier := range []Identifier{DSFID, AFI} {
		if flags&(1<<bit) != 0 && len(rest) > 0 {
			info.identifiers[identifier], rest = rest[0], rest[1:]
		}
	}
	if flags&4 != 0 && len(rest) >= 2 {
		info.blocks, info.blockSize = int(rest[0])+1, int(rest[1]&0x1F)+1
	}
	return info, nil
}

// SetIdentifier writes an AFI or DSFID, and reads it back.
func (t *Encounter) SetIdentifier(identifier Identifier, value byte) error {
	if _, err := t.vicinity(command(0xFC, 0, 0, byte(identifier), value)); err != nil {
		return err
	}
	info, err := t.readSystemInfo()
	if stored, told := info.identifiers[identifier]; err == nil && (!told || stored != value) {
		return final("the card does not report the value that was written: it may be locked, so try another tag")
	}
	return err
}

// LockIdentifier fixes an AFI or DSFID for good. ISO 15693 has no way to read that lock back.
func (t *Encounter) LockIdentifier(identifier Identifier) error {
	_, err := t.vicinity(command(0xFC, 0, 0, byte(identifier)+1))
	return err
}

// LockBlock makes an ISO 15693 block read-only for good, and reads its status back.
func (t *Encounter) LockBlock(block int) error {
	address, err := oneByte(block)
	if err != nil {
		return err
	}
	if _, err := t.vicinity(command(0xFC, 0, 0, 0x22, address)); err != nil {
		return err
	}
	status, err := t.vicinity(withLe(command(0xFC, 0, 0, 0x2C, address, 0)))
	if err == nil && (len(status) != 1 || status[0]&1 == 0) {
		return final("block %d does not report itself locked: try again", block)
	}
	return err
}
