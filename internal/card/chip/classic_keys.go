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

// keyPlace is where a reader keeps a key: P1 and P2 of LOAD KEYS, and the number by which AUTHENTICATE calls it.
type keyPlace struct{ memory, slot, number byte }

const (
	volatileMemory = 0x00
	lastingMemory  = 0x20
	sealedTransfer = 0x40
)

var (
	// standardPlace is what PC/SC's readers have in common.
	standardPlace = keyPlace{volatileMemory, 0, 0}
	// lastingPlace is the last of an OMNIKEY 5321's places, and so the least likely to be another program's.
	lastingPlace = keyPlace{lastingMemory, 0x1F, 0x1F}
)

// typedPlace is that of a reader that files the key under its type.
func typedPlace(keyType byte) keyPlace { return keyPlace{volatileMemory, keyType, 1} }

// loadedKey is a key that the reader has, and its number there.
type loadedKey struct {
	key    card.Hex
	number byte
}

// fileKey gives the reader the key, and returns its number. Of a reader whose way is not known, each is tried.
func (c *Chip) fileKey(memory *card.Memory, keyType byte) (number byte, _ error) {
	if c.dialect.has(UTrust) || c.dialect.has(KeysByType) {
		return 1, c.loadKey(memory, typedPlace(keyType))
	}
	// Lasting memory wears, so a key is not loaded again for each sector.
	if c.loaded.key != nil && bytes.Equal(c.loaded.key, keyOf(memory)) {
		return c.loaded.number, nil
	}
	err := c.loadKey(memory, standardPlace)
	switch _, declined := errors.AsType[apdu.StatusWord](err); {
	case errors.Is(err, apdu.StatusWord(0x6986)):
		if err = c.loadKey(memory, lastingPlace); err == nil {
			c.loaded = loadedKey{keyOf(memory), lastingPlace.number}
		}
		return lastingPlace.number, err
	case declined:
		return 1, c.loadKey(memory, typedPlace(keyType))
	}
	return standardPlace.number, err
}

func keyOf(memory *card.Memory) card.Hex {
	if memory.Key == nil {
		return transportKey
	}
	return memory.Key
}

func (c *Chip) loadKey(memory *card.Memory, place keyPlace) error {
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
	return explainStatus(c.do(apdu.Pseudo(0x82, sealedTransfer, place.slot, sealed...)...),
		refusal.KeyRejected, "the reader refused the encrypted key", "check reader_key")
}
