package reader

import (
	"bytes"
	"crypto/aes"
	"crypto/subtle"
	"encoding/binary"
	"fmt"

	"utrust-agent/internal/card"
)

// transportKey opens a MIFARE Classic as it leaves the factory.
var transportKey = card.Hex{0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF}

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

func (t *Encounter) classicStorage(memory *card.Memory) *storage {
	opened := -1
	open := func(block int) (err error) {
		if opened != trailerOf(block) {
			opened, err = trailerOf(block), t.authenticate(memory, block)
		}
		return err
	}
	s := &storage{blockSize: 16, skips: isTrailer}
	s.read = func(block int) ([]byte, error) {
		if err := open(block); err != nil {
			return nil, err
		}
		return t.fetch(16, 0xFF, 0xB0, 0x00, byte(block), 0x10)
	}
	s.write = func(block int, data []byte) error {
		if isTrailer(block) && !validAccessBits(data[6:9]) {
			return final("bytes 6 to 8 are not valid access bits, and would lock the sector for ever: FF0780 are those of a new card")
		}
		if err := open(block); err != nil {
			return err
		}
		return t.updateBinary(block, data)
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
		return t.verifyTrailer(memory, block, data)
	}
	return s
}

// validAccessBits checks that each of the three nibbles stands once plain and once inverted.
func validAccessBits(b []byte) bool {
	return (b[0]^b[1]>>4)&0x0F == 0x0F && (b[0]>>4^b[2])&0x0F == 0x0F && (b[1]^b[2]>>4)&0x0F == 0x0F
}

// verifyTrailer proves key A by using it, since it reads back as zeros.
func (t *Encounter) verifyTrailer(memory *card.Memory, block int, data []byte) error {
	stored, err := t.classicStorage(&card.Memory{Key: data[:6], ReaderKey: memory.ReaderKey}).readChecked(block)
	if err == nil && !bytes.Equal(stored[6:10], data[6:10]) {
		return final("the access bits of block %d read back as something else than was written: check the sector's rights", block)
	}
	return err
}

func (t *Encounter) authenticate(memory *card.Memory, block int) error {
	address, err := oneByte(block)
	if err != nil {
		return err
	}
	keyType := byte(0x60)
	if memory.UsesKeyB() {
		keyType = 0x61
	}
	// A uTrust files the key under its type and calls it number 1. Other readers follow PC/SC, with a slot for both.
	loadAs, useAs := keyType, byte(1)
	if !t.Model.Has(Common) {
		loadAs, useAs = 0, 0
	}
	if err := t.loadKey(memory, loadAs); err != nil {
		return err
	}
	return finalIfRefused(t.do(command(0x86, 0, 0, 0x01, 0x00, address, keyType, useAs)...),
		"the card refused the key", "check key and key_type, and hold the card still")
}

func (t *Encounter) loadKey(memory *card.Memory, slot byte) error {
	key := memory.Key
	if key == nil {
		key = transportKey
	}
	if memory.ReaderKey == nil {
		return t.do(command(0x82, 0x00, slot, key...)...)
	}
	if err := t.require(SecureKeys, "loading a key encrypted"); err != nil {
		return err
	}
	padded := append(bytes.Clone(key), bytes.Repeat([]byte{10}, 10)...) // PKCS #7
	sealed, err := encrypt(memory.ReaderKey, padded)
	if err != nil {
		return err
	}
	return finalIfRefused(t.do(command(0x82, 0x40, slot, sealed...)...), "the reader refused the encrypted key", "check reader_key")
}

func encrypt(key, block []byte) ([]byte, error) {
	cipher, err := aes.NewCipher(key)
	if err != nil || len(block) != aes.BlockSize {
		return nil, final("a reader key is 16 bytes: give 32 hex digits")
	}
	sealed := make([]byte, aes.BlockSize)
	cipher.Encrypt(sealed, block)
	return sealed, nil
}

// ChangeReaderKey replaces a 5501 F's AES key, and proves the new one by loading a card key under it.
func (t *Encounter) ChangeReaderKey(old, next []byte) error {
	if err := t.require(SecureKeys, "changing the reader key"); err != nil {
		return err
	}
	if len(next) != aes.BlockSize || len(old) != aes.BlockSize {
		return final("a reader key is 16 bytes: give 32 hex digits for both the old and the new")
	}
	mixed := make([]byte, len(old))
	subtle.XORBytes(mixed, old, next)
	sealed, err := encrypt(old, mixed)
	if err != nil {
		return err
	}
	body := binary.LittleEndian.AppendUint16(sealed, -crcCCITT(mixed))
	if err := t.do(command(0x82, 0xE0, 0x00, body...)...); err != nil {
		return finalIfRefused(err, "the reader refused", "check the old key")
	}
	if err := t.loadKey(&card.Memory{ReaderKey: next}, 0x60); err != nil {
		return fmt.Errorf("checking the new key: %w", err)
	}
	return nil
}

func crcCCITT(data []byte) (crc uint16) {
	for _, b := range data {
		crc ^= uint16(b)
		for range 8 {
			crc = crc>>1 ^ 0x8408*(crc&1)
		}
	}
	return crc
}
