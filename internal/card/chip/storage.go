package chip

import (
	"bytes"
	"cmp"
	"fmt"

	"utrust-agent/internal/card"
	"utrust-agent/internal/card/apdu"
	"utrust-agent/internal/refusal"
)

// storage is a card's memory as numbered blocks.
type storage struct {
	blockSize int
	// read returns the block, and with some readers those that follow it.
	read  func(block int) ([]byte, error)
	write func(block int, data []byte) error
	// multiBlockReads are tried first, in this order, where more than one block is wanted.
	multiBlockReads []multiBlockRead
	// skips marks blocks that a run of data steps over.
	skips func(block int) bool
	// permanent says what a write to the block would change for good, or "".
	permanent func(block int) string
	// verify replaces the plain comparison after a write.
	verify func(block int, data []byte) error
}

func (c *Chip) storage(memory *card.Memory) (*storage, error) {
	switch kinds := c.kinds; {
	case kinds.Is(card.MifareClassic):
		return c.classicStorage(memory), nil
	case kinds.Is(card.FeliCa):
		return c.felicaStorage(memory)
	case kinds.Is(card.Topaz):
		return c.topazStorage()
	case kinds.Is(card.ISO15693):
		return c.vicinityStorage(), nil
	case kinds.Is(card.ISO14443Part4):
		return nil, refusal.New(refusal.WrongCardType, "this card has files and no blocks", "give the APDUs that read it")
	case kinds.Is(card.ISO14443A):
		return c.pageStorage(memory)
	}
	return nil, refusal.New(refusal.WrongCardType,
		fmt.Sprintf("the reader has no memory commands for %s cards", c.kinds.Narrowest()),
		"use their UID or number")
}

// ReadMemory returns the bytes that a rule's read table asks for.
func (c *Chip) ReadMemory(memory *card.Memory) ([]byte, error) {
	if len(memory.APDUs) > 0 {
		return c.runAPDUs(memory)
	}
	data, err := c.readBlocks(memory)
	return data, cmp.Or(c.returnToFirstSystem(), err)
}

func (c *Chip) readBlocks(memory *card.Memory) ([]byte, error) {
	s, err := c.storage(memory)
	if err != nil {
		return nil, err
	}
	return c.readFrom(s, memory.Block, cmp.Or(memory.Length, s.blockSize))
}

func (s *storage) blocksFor(length int) int { return (length + s.blockSize - 1) / s.blockSize }

func (c *Chip) readFrom(s *storage, first, length int) (data []byte, _ error) {
	for block := first; len(data) < length; {
		if block != first && s.skips != nil && s.skips(block) {
			block++
			continue
		}
		piece, err := c.readRun(s, block, s.blocksFor(length-len(data)))
		if err != nil {
			return nil, err
		}
		data = append(data, piece...)
		block = block + len(piece)/s.blockSize
	}
	return data[:length], nil
}

func (s *storage) checkWhole(data []byte) error {
	if len(data) == 0 || len(data)%s.blockSize != 0 {
		return apdu.WrongLength(len(data))
	}
	return nil
}

func (s *storage) readChecked(block int) ([]byte, error) {
	data, err := s.read(block)
	if err == nil {
		err = s.checkWhole(data)
	}
	if err != nil {
		return nil, fmt.Errorf("block %d: %w", block, err)
	}
	return data, nil
}

func (s *storage) writeChecked(block int, data []byte) error {
	if err := s.write(block, data); err != nil {
		return fmt.Errorf("writing block %d: %w", block,
			explainStatus(err, refusal.CardDeclined, "the card refused", "check that the block exists and is not locked"))
	}
	if s.verify != nil {
		return s.verify(block, data)
	}
	return s.compare(block, data)
}

func (s *storage) compare(block int, data []byte) error {
	stored, err := s.readChecked(block)
	if err == nil && !bytes.HasPrefix(stored, data) {
		return refusal.New(refusal.WriteFailed, fmt.Sprintf("block %d reads back as something else than was written", block),
			"it may be locked, so try another tag")
	}
	return err
}

// byteReader reads a storage by address, and each block only once.
type byteReader struct {
	*storage
	chip   *Chip
	blocks map[int][]byte
	// wantedUntil is the address before which the bytes are likely to be asked for.
	wantedUntil int
}

func (c *Chip) byteReaderOf(s *storage, wantedUntil int) *byteReader {
	return &byteReader{storage: s, chip: c, blocks: map[int][]byte{}, wantedUntil: wantedUntil}
}

func (r *byteReader) expect(until int) { r.wantedUntil = max(r.wantedUntil, until) }

func (r *byteReader) block(block int) ([]byte, error) {
	if r.blocks[block] == nil {
		data, err := r.chip.readRun(r.storage, block, r.blocksFor(r.wantedUntil)-block)
		if err != nil {
			return nil, err
		}
		for i := 0; len(data) > 0; i, data = i+1, data[r.blockSize:] {
			r.blocks[block+i] = data[:r.blockSize]
		}
	}
	return r.blocks[block], nil
}

func (r *byteReader) at(address int) (byte, error) {
	data, err := r.block(address / r.blockSize)
	if err != nil {
		return 0, err
	}
	return data[address%r.blockSize], nil
}

// oneByte refuses a block number that the command has no room for, which would else wrap round to another block.
func oneByte(block int) (byte, error) {
	if block > 0xFF {
		return 0, refusal.New(refusal.OutOfRange, "the reader's commands reach no further than block 255",
			"read less, or start earlier")
	}
	return byte(block), nil
}

func (c *Chip) readBinary(block int, length byte) ([]byte, error) {
	if block > 0xFFFF {
		return nil, refusal.New(refusal.OutOfRange, "there is no block beyond 65535", "read less, or start earlier")
	}
	return c.send(0xFF, 0xB0, byte(block>>8), byte(block), length)
}

func (c *Chip) updateBinary(block int, data []byte) error {
	return c.do(apdu.Pseudo(0xD6, byte(block>>8), byte(block), data...)...)
}
