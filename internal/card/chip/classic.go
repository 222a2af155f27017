package chip

import (
	"bytes"
	"fmt"

	"utrust-agent/internal/card"
	"utrust-agent/internal/card/apdu"
	"utrust-agent/internal/refusal"
)

// The first 32 sectors of a MIFARE Classic have 4 blocks, and the rest 16. The last block of each is its trailer.
const smallSectors = 32

func trailerOf(block int) int {
	if block < 4*smallSectors {
		return block | 3
	}
	return block | 15
}

func firstBlockOf(sector int) int {
	return 4*min(sector, smallSectors) + 16*max(0, sector-smallSectors)
}

func isTrailer(block int) bool { return block == trailerOf(block) }

// The instructions that read a sector without its trailer, and with it.
const readSector, readWholeSector = 0xB1, 0xB3

func (c *Chip) classicStorage(memory *card.Memory) *storage {
	return c.classicStorageBy(readSector, memory)
}

func (c *Chip) classicStorageBy(sectorInstruction byte, memory *card.Memory) *storage {
	opened := -1
	open := func(block int) (err error) {
		if opened != trailerOf(block) {
			opened = -1
			err = c.authenticate(memory, block)
		}
		if err == nil {
			opened = trailerOf(block)
		}
		return err
	}
	s := &storage{blockSize: 16, skips: isTrailer}
	s.read = func(block int) ([]byte, error) {
		if err := open(block); err != nil {
			return nil, err
		}
		return c.fetch(16, 0xFF, 0xB0, 0x00, byte(block), 0x10)
	}
	readRest := func(block, _ int) ([]byte, error) {
		length := map[byte]int{readSector: 48, readWholeSector: 64}[sectorInstruction]
		from := 16 * (block % 4)
		// The manuals do not say what the command gives for a large sector.
		if block >= 4*smallSectors || length-from <= 16 {
			return nil, nil
		}
		if err := open(block); err != nil {
			return nil, err
		}
		sector, err := c.fetch(length, 0xFF, sectorInstruction, 0x00, byte(block/4), 0x00)
		if err != nil {
			opened = -1 // the card forgets the key after a failure
			return nil, err
		}
		return sector[from:], nil
	}
	if c.dialect.has(UTrust) {
		s.multiBlockReads = []multiBlockRead{{"Classic sector", readRest}}
	}
	s.write = func(block int, data []byte) error {
		if isTrailer(block) && !validAccessBits(data[6:9]) {
			return refusal.New(refusal.OutOfRange, "bytes 6 to 8 are not valid access bits, and would lock the sector for ever",
				"FF0780 are those of a new card")
		}
		if err := open(block); err != nil {
			return err
		}
		return c.updateBinary(block, data)
	}
	s.permanent = func(block int) string {
		switch {
		case block == 0:
			return "the manufacturer's data"
		case isTrailer(block):
			return "the sector's keys and access bits"
		}
		return ""
	}
	s.verify = func(block int, data []byte) error {
		if !isTrailer(block) {
			return s.compare(block, data)
		}
		return c.verifyTrailer(memory, block, data)
	}
	return s
}

// validAccessBits checks that each of the three nibbles stands once plain and once inverted.
func validAccessBits(b []byte) bool {
	return (b[0]^b[1]>>4)&0x0F == 0x0F && (b[0]>>4^b[2])&0x0F == 0x0F && (b[1]^b[2]>>4)&0x0F == 0x0F
}

// verifyTrailer proves key A by using it, since it reads back as zeros.
func (c *Chip) verifyTrailer(memory *card.Memory, block int, data []byte) error {
	stored, err := c.classicStorage(&card.Memory{Key: data[:6], ReaderKey: memory.ReaderKey}).readChecked(block)
	if err == nil && !bytes.Equal(stored[6:10], data[6:10]) {
		return refusal.New(refusal.WriteFailed,
			fmt.Sprintf("the access bits of block %d read back as something else than was written", block),
			"check the sector's rights")
	}
	return err
}

func (c *Chip) authenticate(memory *card.Memory, block int) error {
	address, err := oneByte(block)
	if err != nil {
		return err
	}
	keyType := byte(0x60)
	if memory.UsesKeyB() {
		keyType = 0x61
	}
	number, err := c.fileKey(memory, keyType)
	if err != nil {
		return err
	}
	return explainStatus(c.do(apdu.Pseudo(0x86, 0, 0, 0x01, 0x00, address, keyType, number)...),
		refusal.KeyRejected, "the card refused the key", "check key and key_type, and hold the card still")
}
