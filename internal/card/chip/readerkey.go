package chip

import (
	"crypto/aes"
	"crypto/subtle"
	"encoding/binary"
	"fmt"

	"utrust-agent/internal/card"
	"utrust-agent/internal/card/apdu"
	"utrust-agent/internal/refusal"
)

func encrypt(key, block []byte) ([]byte, error) {
	cipher, err := aes.NewCipher(key)
	if err != nil || len(block) != aes.BlockSize {
		return nil, refusal.New(refusal.OutOfRange, "a reader key is 16 bytes", "give 32 hex digits")
	}
	sealed := make([]byte, aes.BlockSize)
	cipher.Encrypt(sealed, block)
	return sealed, nil
}

// ChangeReaderKey replaces a 5501 F's AES key, and proves the new one by loading a card key under it.
func (c *Chip) ChangeReaderKey(old, next []byte) error {
	if err := c.require(SecureKeys, "changing the reader key"); err != nil {
		return err
	}
	if len(next) != aes.BlockSize || len(old) != aes.BlockSize {
		return refusal.New(refusal.OutOfRange, "a reader key is 16 bytes", "give 32 hex digits for both the old and the new")
	}
	mixed := make([]byte, len(old))
	subtle.XORBytes(mixed, old, next)
	sealed, err := encrypt(old, mixed)
	if err != nil {
		return err
	}
	body := binary.LittleEndian.AppendUint16(sealed, -crcCCITT(mixed))
	if err := c.do(apdu.Pseudo(0x82, 0xE0, 0x00, body...)...); err != nil {
		return explainStatus(err, refusal.KeyRejected, "the reader refused", "check the old key")
	}
	if err := c.loadKey(&card.Memory{ReaderKey: next}, typedSlot(0x60)); err != nil {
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
