package chip

import (
	"bytes"

	"utrust-agent/internal/card"
	"utrust-agent/internal/card/ndef"
	"utrust-agent/internal/refusal"
)

// The public keys of a MIFARE Classic's application directory (NXP AN10787), and of its NFC sectors.
var (
	directoryKey = card.Hex{0xA0, 0xA1, 0xA2, 0xA3, 0xA4, 0xA5}
	nfcKey       = card.Hex{0xD3, 0xF7, 0xD3, 0xF7, 0xD3, 0xF7}
	nfcID        = []byte{0x03, 0xE1}
)

const (
	// secondDirectory is the sector that lists those above it, on cards of more than 1 KB.
	secondDirectory = 16
	formatWithPhone = "format and write it with a phone's NFC app, or read its blocks with read and {data}"
)

// readClassicMessage takes the rule's key for the NFC sectors, where it has one.
func (c *Chip) readClassicMessage(memory *card.Memory) ([]byte, error) {
	sectors, err := c.nfcSectors(memory.ReaderKey)
	if err != nil {
		return nil, err
	}
	var blocks []int
	for _, sector := range sectors {
		for block := firstBlockOf(sector); !isTrailer(block); block++ {
			blocks = append(blocks, block)
		}
	}
	opener := *memory
	if opener.Key == nil {
		opener.Key = nfcKey
	}
	stored := c.byteReaderOf(c.classicStorage(&opener), card.MaxReadLength) // a sector at a time
	area := ndef.Area{End: 16 * len(blocks), ByteAt: func(address int) (byte, error) {
		return stored.at(16*blocks[address/16] + address%16)
	}}
	return area.Message()
}

// nfcSectors returns the sectors that the directory gives to NDEF.
func (c *Chip) nfcSectors(readerKey card.Hex) ([]int, error) {
	s := c.classicStorageBy(readWholeSector, &card.Memory{Key: directoryKey, ReaderKey: readerKey})
	s.skips = nil // the trailer has the directory's version
	first, err := c.readFrom(s, 1, 48)
	if refusal.Of(err).Code == refusal.KeyRejected {
		return nil, refusal.New(refusal.BadContent, "the card has no application directory, so it is not formatted for NDEF",
			formatWithPhone)
	}
	if err != nil {
		return nil, err
	}
	sectors, err := listedSectors(first[:32], 0)
	if err != nil {
		return nil, err
	}
	const generalPurposeByte, versionMask = 9, 0x03
	if trailer := first[32:]; trailer[generalPurposeByte]&versionMask != 2 {
		return sectors, nil
	}
	second, err := c.readFrom(s, firstBlockOf(secondDirectory), 48)
	if err != nil {
		return nil, err
	}
	upper, err := listedSectors(second, secondDirectory)
	return append(sectors, upper...), err
}

// listedSectors reads a directory: a checksum, a byte of information, and then an id for each sector after its own.
func listedSectors(directory []byte, own int) (sectors []int, _ error) {
	if directoryChecksum(directory[1:]) != directory[0] {
		return nil, refusal.New(refusal.BadContent, "the card's application directory fails its checksum", formatWithPhone)
	}
	for i := 1; 2*i < len(directory); i++ {
		if bytes.HasPrefix(directory[2*i:], nfcID) {
			sectors = append(sectors, own+i)
		}
	}
	return sectors, nil
}

func directoryChecksum(data []byte) byte {
	const preset, polynomial = 0xC7, 0x1D
	sum := byte(preset)
	for _, b := range data {
		sum ^= b
		for range 8 {
			sum = sum<<1 ^ polynomial*(sum>>7)
		}
	}
	return sum
}
