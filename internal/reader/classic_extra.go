package reader

import (
	"bytes"
	"encoding/binary"
	"slices"

	"utrust-agent/internal/card"
)

const lastSector = 39

// openSector authenticates where the card needs it. To the sector commands, an Ultralight is one sector.
func (t *Encounter) openSector(memory *card.Memory, sector int) error {
	if err := t.require(Common, "whole sectors"); err != nil {
		return err
	}
	switch kinds := t.Credential.Kinds; {
	case sector < 0 || sector > lastSector:
		return final("there is no sector %d: give 0 to %d", sector, lastSector)
	case kinds.Is(card.MifareClassic):
		return t.authenticate(memory, firstBlockOf(sector))
	case !kinds.Is(card.MifareUltralight):
		return final("only MIFARE Classic and Ultralight cards have sectors: use --block")
	}
	return nil
}

// ReadSector returns a MIFARE Classic sector, with its trailer if asked, or all of an Ultralight.
func (t *Encounter) ReadSector(memory *card.Memory, sector int, withTrailer bool) ([]byte, error) {
	if err := t.openSector(memory, sector); err != nil {
		return nil, err
	}
	instruction := byte(0xB1)
	if withTrailer {
		instruction = 0xB3
	}
	data, err := t.send(0xFF, instruction, 0x00, byte(sector), 0x00)
	return data, finalIfRefused(err, "the card refused", "check that the sector exists and that this key may read it")
}

// WriteSector fills a sector's data blocks, or pages 4 to 15 of an Ultralight, with zeros after the data.
func (t *Encounter) WriteSector(memory *card.Memory, sector int, data []byte) error {
	size, skip := 48, 0
	switch {
	case t.Credential.Kinds.Is(card.MifareUltralight):
		skip = 16
	case sector == 0:
		return final("sector 0 starts with the manufacturer's block: write blocks 1 and 2 with --block")
	case sector >= smallSectors:
		size = 240
	}
	if len(data) > size {
		return final("the sector holds %d bytes, and the data has %d: give less", size, len(data))
	}
	if err := t.openSector(memory, sector); err != nil {
		return err
	}
	data = padTo(data, size)
	if err := t.do(command(0xD7, 0x00, byte(sector), data...)...); err != nil {
		return finalIfRefused(err, "the card refused", "check that this key may write the sector")
	}
	stored, err := t.ReadSector(memory, sector, false)
	if err == nil && !bytes.HasPrefix(stored[min(skip, len(stored)):], data) {
		return final("the sector reads back as something else than was written: it may be locked, so try another card")
	}
	return err
}

func (t *Encounter) requireValueBlock(block int) error {
	if !t.Credential.Kinds.Is(card.MifareClassic) || block == 0 || isTrailer(block) {
		return final("only the data blocks of a MIFARE Classic hold values: give one with --block")
	}
	return nil
}

// ReadValue returns the number in a MIFARE Classic value block.
func (t *Encounter) ReadValue(memory *card.Memory) (int32, error) {
	if err := t.requireValueBlock(memory.Block); err != nil {
		return 0, err
	}
	data, err := t.classicStorage(memory).readChecked(memory.Block)
	if err != nil {
		return 0, err
	}
	value := int32(binary.LittleEndian.Uint32(data))
	if !bytes.Equal(data, valueBlock(value, data[12])) {
		return 0, final("block %d is not a value block: make it one with `utrust-agent card write --value 0`", memory.Block)
	}
	return value, nil
}

func valueBlock(value int32, address byte) []byte {
	plain := binary.LittleEndian.AppendUint32(nil, uint32(value))
	inverted := binary.LittleEndian.AppendUint32(nil, ^uint32(value))
	return slices.Concat(plain, inverted, plain, []byte{address, ^address, address, ^address})
}

// SetValue makes a block a value block.
func (t *Encounter) SetValue(memory *card.Memory, value int32) error {
	if err := t.requireValueBlock(memory.Block); err != nil {
		return err
	}
	return t.classicStorage(memory).writeChecked(memory.Block, valueBlock(value, byte(memory.Block)))
}

// AddToValue changes a value block by the card's own arithmetic, and returns what it then holds.
func (t *Encounter) AddToValue(memory *card.Memory, change int32) (int32, error) {
	if err := t.require(Common, "changing values"); err != nil {
		return 0, err
	}
	before, err := t.ReadValue(memory)
	if err != nil {
		return 0, err
	}
	if int64(before)+int64(change) != int64(before+change) {
		return 0, final("the result would not fit the block's 32 bits: give a smaller amount")
	}
	block, operation, amount := byte(memory.Block), byte(0xC1), uint32(change)
	if change < 0 {
		operation, amount = 0xC0, -amount
	}
	if err := t.do(command(0xF0, 0x00, block, binary.LittleEndian.AppendUint32([]byte{operation, block}, amount)...)...); err != nil {
		return 0, finalIfRefused(err, "the card refused", "check that this key may change the value")
	}
	after, err := t.ReadValue(memory)
	if err == nil && after != before+change {
		return after, final("the block reads back as %d instead of %d: read it again before you repeat this", after, before+change)
	}
	return after, err
}
