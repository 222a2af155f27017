package chip

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"

	"utrust-agent/internal/card"
	"utrust-agent/internal/refusal"
)

// ErrPermanent says that a write was held back because it could not be undone.
var ErrPermanent = errors.New("this cannot be undone")

// WriteBlocks writes data from memory.Block on, with zeros to the end of the last block, and reads each block back.
func (c *Chip) WriteBlocks(memory *card.Memory, data []byte, allowPermanent bool) error {
	s, err := c.storage(memory)
	if err != nil {
		return err
	}
	err = s.writeRun(memory.Block, data, allowPermanent)
	return cmp.Or(c.returnToFirstSystem(), err)
}

// writeRun checks every block before it writes the first.
func (s *storage) writeRun(start int, data []byte, allowPermanent bool) error {
	var blocks []int
	for block := start; len(blocks)*s.blockSize < len(data); block++ {
		if block != start && s.skips != nil && s.skips(block) {
			continue
		}
		if err := s.checkPermanent(block, allowPermanent); err != nil {
			return err
		}
		blocks = append(blocks, block)
	}
	for i, piece := range slices.Collect(slices.Chunk(padTo(data, len(blocks)*s.blockSize), s.blockSize)) {
		if err := s.writeChecked(blocks[i], piece); err != nil {
			return err
		}
	}
	return nil
}

func (s *storage) checkPermanent(block int, allowed bool) error {
	if allowed || s.permanent == nil {
		return nil
	}
	if what := s.permanent(block); what != "" {
		return refusal.Wrap(refusal.OutOfRange, fmt.Errorf("block %d holds %s, and %w", block, what, ErrPermanent),
			"add --irreversible if you mean it")
	}
	return nil
}

func padTo(data []byte, size int) []byte {
	return append(bytes.Clone(data), make([]byte, size-len(data))...)
}
