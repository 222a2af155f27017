package chip

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"

	"utrust-agent/internal/card"
	"utrust-agent/internal/card/apdu"
	"utrust-agent/internal/refusal"
)

const lastSector = 39

// openSector authenticates where the card needs it. To the sector commands, an Ultralight is one sector.
func (c *Chip) openSector(memory *card.Memory, sector int) error {
	if err := c.require(UTrust, "whole sectors"); err != nil {
		return err
	}
	switch kinds := c.kinds; {
	case sector < 0 || sector > lastSector:
		return refusal.New(refusal.OutOfRange, fmt.Sprintf("there is no sector %d", sector),
			fmt.Sprintf("give 0 to %d", lastSector))
	case kinds.Is(card.MifareClassic):
		return c.authenticate(memory, firstBlockOf(sector))
	case !kinds.Is(card.MifareUltralight):
		return refusal.New(refusal.WrongCardType, "only MIFARE Classic and Ultralight cards have sectors", "use --block")
	}
	return nil
}

// ReadSector returns a MIFARE Classic sector, with its trailer if asked, or all of an Ultralight.
func (c *Chip) ReadSector(memory *card.Memory, sector int, withTrailer bool) ([]byte, error) {
	if err := c.openSector(memory, sector); err != nil {
		return nil, err
	}
	instruction := byte(readSector)
	if withTrailer {
		instruction = readWholeSector
	}
	data, err := c.send(0xFF, instruction, 0x00, byte(sector), 0x00)
	return data, explainStatus(err, refusal.CardDeclined, "the card refused",
		"check that the sector exists and that this key may read it")
}

// WriteSector fills a sector's data blocks, or pages 4 to 15 of an Ultralight, with zeros after the data.
func (c *Chip) WriteSector(memory *card.Memory, sector int, data []byte) error {
	size := 48
	skip := 0
	switch {
	case c.kinds.Is(card.MifareUltralight):
		skip = 16
	case sector == 0:
		return refusal.New(refusal.OutOfRange, "sector 0 starts with the manufacturer's block",
			"write blocks 1 and 2 with --block")
	case sector >= smallSectors:
		size = 240
	}
	if len(data) > size {
		return refusal.New(refusal.OutOfRange, fmt.Sprintf("the sector holds %d bytes, and the data has %d", size, len(data)),
			"give less")
	}
	if err := c.openSector(memory, sector); err != nil {
		return err
	}
	data = padTo(data, size)
	if err := c.do(apdu.Pseudo(0xD7, 0x00, byte(sector), data...)...); err != nil {
		return explainStatus(err, refusal.CardDeclined, "the card refused", "check that this key may write the sector")
	}
	stored, err := c.ReadSector(memory, sector, false)
	if err == nil && !bytes.HasPrefix(stored[min(skip, len(stored)):], data) {
		return refusal.New(refusal.WriteFailed, "the sector reads back as something else than was written",
			"it may be locked, so try another card")
	}
	return err
}

func (c *Chip) requireValueBlock(block int) error {
	if !c.kinds.Is(card.MifareClassic) || block == 0 || isTrailer(block) {
		return refusal.New(refusal.WrongCardType, "only the data blocks of a MIFARE Classic hold values",
			"give one with --block")
	}
	return nil
}

// ReadValue returns the number in a MIFARE Classic value block.
func (c *Chip) ReadValue(memory *card.Memory) (int32, error) {
	if err := c.requireValueBlock(memory.Block); err != nil {
		return 0, err
	}
	data, err := c.classicStorage(memory).readChecked(memory.Block)
	if err != nil {
		return 0, err
	}
	value := int32(binary.LittleEndian.Uint32(data))
	if !bytes.Equal(data, valueBlock(value, data[12])) {
		return 0, refusal.New(refusal.BadContent, fmt.Sprintf("block %d is not a value block", memory.Block),
			"make it one with `utrust-agent card write --value 0`")
	}
	return value, nil
}

func valueBlock(value int32, address byte) []byte {
	plain := binary.LittleEndian.AppendUint32(nil, uint32(value))
	inverted := binary.LittleEndian.AppendUint32(nil, ^uint32(value))
	return slices.Concat(plain, inverted, plain, []byte{address, ^address, address, ^address})
}

// SetValue makes a block a value block.
func (c *Chip) SetValue(memory *card.Memory, value int32) error {
	if err := c.requireValueBlock(memory.Block); err != nil {
		return err
	}
	return c.classicStorage(memory).writeChecked(memory.Block, valueBlock(value, byte(memory.Block)))
}

// AddToValue changes a value block by the card's own arithmetic, and returns what it then holds.
func (c *Chip) AddToValue(memory *card.Memory, change int32) (int32, error) {
	if err := c.require(UTrust, "changing values"); err != nil {
		return 0, err
	}
	before, err := c.ReadValue(memory)
	if err != nil {
		return 0, err
	}
	if int64(before)+int64(change) != int64(before+change) {
		return 0, refusal.New(refusal.OutOfRange, "the result would not fit the block's 32 bits", "give a smaller amount")
	}
	block := byte(memory.Block)
	operation := byte(0xC1)
	amount := uint32(change)
	if change < 0 {
		operation = 0xC0
		amount = -amount
	}
	if err := c.do(apdu.Pseudo(0xF0, 0x00, block,
		binary.LittleEndian.AppendUint32([]byte{operation, block}, amount)...)...); err != nil {
		return 0, explainStatus(err, refusal.CardDeclined, "the card refused", "check that this key may change the value")
	}
	after, err := c.ReadValue(memory)
	if err == nil && after != before+change {
		return after, refusal.New(refusal.WriteFailed,
			fmt.Sprintf("the block reads back as %d instead of %d", after, before+change),
			"read it again before you repeat this")
	}
	return after, err
}
