package chip

import (
	"bytes"
	"errors"
	"slices"

	"utrust-agent/internal/card"
	"utrust-agent/internal/card/apdu"
	"utrust-agent/internal/refusal"
)

// transportKey opens a MIFARE Classic as it leaves the factory.
var transportKey = card.Hex{0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF}

// keySlot is where a reader keeps a key: P1 and P2 of LOAD KEYS, and the number by which AUTHENTICATE calls it.
type keySlot struct{ memory, slot, number byte }

const (
	volatileMemory    = 0x00
	nonVolatileMemory = 0x20
	encryptedTransfer = 0x40
)

var (
	// standardSlot is what PC/SC's readers have in common.
	standardSlot = keySlot{volatileMemory, 0, 0}
	// nonVolatileSlot is the last of an OMNIKEY 5321's key slots, and so the least likely to be another program's.
	nonVolatileSlot = keySlot{nonVolatileMemory, 0x1F, 0x1F}
)

// typedSlot is that of a reader that files the key under its type.
func typedSlot(keyType byte) keySlot { return keySlot{volatileMemory, keyType, 1} }

// loadedKey is a key that the reader has, and its number there.
type loadedKey struct {
	key    card.Hex
	number byte
}

// fileKey loads the key into the reader, and returns its slot's number. For an unknown reader it tries each kind of
// slot.
func (c *Chip) fileKey(memory *card.Memory, keyType byte) (number byte, _ error) {
	if c.dialect.has(UTrust) || c.dialect.has(KeysByType) {
		return 1, c.loadKey(memory, typedSlot(keyType))
	}
	// Non-volatile memory wears, so a key is not loaded again for each sector.
	if c.loaded.key != nil && bytes.Equal(c.loaded.key, keyOf(memory)) {
		return c.loaded.number, nil
	}
	err := c.loadKey(memory, standardSlot)
	switch _, declined := errors.AsType[apdu.StatusWord](err); {
	case errors.Is(err, apdu.StatusWord(0x6986)):
		if err = c.loadKey(memory, nonVolatileSlot); err == nil {
			c.loaded = loadedKey{keyOf(memory), nonVolatileSlot.number}
		}
		return nonVolatileSlot.number, err
	case declined:
		return 1, c.loadKey(memory, typedSlot(keyType))
	}
	return standardSlot.number, err
}

func keyOf(memory *card.Memory) card.Hex {
	if memory.Key == nil {
		return transportKey
	}
	return memory.Key
}

func (c *Chip) loadKey(memory *card.Memory, place keySlot) error {
	if memory.ReaderKey == nil {
		return c.do(apdu.Pseudo(0x82, place.memory, place.slot, keyOf(memory)...)...)
	}
	if err := c.require(SecureKeys, "loading a key encrypted"); err != nil {
		return err
	}
	padded := slices.Concat(keyOf(memory), bytes.Repeat([]byte{10}, 10)) // PKCS #7
	sealed, err := encrypt(memory.ReaderKey, padded)
	if err != nil {
		return err
	}
	return explainStatus(c.do(apdu.Pseudo(0x82, encryptedTransfer, place.slot, sealed...)...),
		refusal.KeyRejected, "the reader refused the encrypted key", "check reader_key")
}
