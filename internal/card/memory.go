package card

import (
	"errors"
	"fmt"
	"strings"

	"utrust-agent/pacs"
)

// Limits on one read.
const (
	MaxReadLength = 4096
	maxAPDUs      = 16
)

// Memory is a rule's read table: where {data} is on the card, and the secrets that open it.
type Memory struct {
	// Block counts in the card's own unit: 16 bytes on MIFARE Classic and FeliCa, 8 on Topaz, and else 4.
	Block int `toml:"block"`
	// Length is in bytes. Zero means one block, or the whole answer to the last APDU.
	Length int `toml:"length"`

	Key     Hex    `toml:"key"`
	KeyType string `toml:"key_type"`
	// ReaderKey is a 5501 F's AES key. With it, Key crosses USB encrypted.
	ReaderKey Hex `toml:"reader_key"`
	// Password opens a my-d move.
	Password Hex `toml:"password"`
	// Service is a FeliCa service code, high byte first.
	Service Hex `toml:"service"`
	// System is a FeliCa system code, high byte first. Without it, the card's first system is read.
	System Hex `toml:"system"`
	// APDUs go to an ISO 14443-4 card in order. The last one's answer is the data.
	APDUs []Hex `toml:"apdus"`

	// The rest is for a DESFire's file. A nil value is the content's default.
	Application  Application `toml:"application"`
	File         *int        `toml:"file"`
	Offset       int         `toml:"offset"`
	KeyNumber    *int        `toml:"key_number"`
	Cipher       Cipher      `toml:"cipher"`
	Protection   Protection  `toml:"protection"`
	Diversify    *string     `toml:"diversify"`
	UIDKey       Hex         `toml:"uid_key"`
	UIDKeyNumber int         `toml:"uid_key_number"`
	Content      Content     `toml:"content"`
	SignatureKey Hex         `toml:"signature_key"`

	// BitCount, if set, says that the data of any card holds so many access-control bits, from BitOffset on.
	BitCount  int `toml:"bit_count"`
	BitOffset int `toml:"bit_offset"`
}

// UsesKeyB reports whether Key is the sector's key B.
func (m *Memory) UsesKeyB() bool { return strings.EqualFold(m.KeyType, "B") }

// Validate checks what can be checked without a card.
func (m *Memory) Validate() error {
	switch {
	case m.Length < 0 || m.Length > MaxReadLength:
		return fmt.Errorf("length is out of range: give 1 to %d bytes", MaxReadLength)
	case m.BitCount < 0 || m.BitCount > pacs.MaxLength || m.BitOffset < 0 || m.BitOffset > 8*MaxReadLength ||
		(m.BitOffset > 0 && m.BitCount == 0):
		return fmt.Errorf("bit_count or bit_offset is out of range: give a bit_count from 1 to %d", pacs.MaxLength)
	case m.Length > 0 && m.BitOffset+m.BitCount > 8*m.Length:
		return errors.New("the bits end beyond what is read: raise length")
	case m.IsDESFires():
		return m.validateDESFire()
	case m.File != nil || m.KeyNumber != nil || m.Diversify != nil ||
		m.Offset+m.UIDKeyNumber+len(m.UIDKey)+len(m.SignatureKey) > 0 ||
		m.Cipher != "" || m.Protection != "":
		return errors.New(
			`this names a DESFire's file, and not its application: add application, as in application = "F51230"`)
	}
	return m.validateBlocks()
}

// HoldsSecrets reports whether it has a key, a password, or APDUs that may carry one. It may be nil.
func (m *Memory) HoldsSecrets() bool {
	return m != nil && len(m.Key)+len(m.ReaderKey)+len(m.Password)+len(m.APDUs)+len(m.UIDKey)+len(m.SignatureKey) > 0
}

func (m *Memory) validateBlocks() error {
	for _, field := range []struct {
		name  string
		value Hex
		size  int
	}{
		{"key", m.Key, 6}, {"reader_key", m.ReaderKey, 16}, {"password", m.Password, 4}, {"service", m.Service, 2},
		{"system", m.System, 2},
	} {
		if field.value != nil && len(field.value) != field.size {
			return fmt.Errorf("%s has %d hex digits: it takes %d", field.name, 2*len(field.value), 2*field.size)
		}
	}
	switch {
	case m.Block < 0 || m.Block > 0xFFFF:
		return errors.New("block is out of range: give 0 to 65535")
	case m.KeyType != "" && !m.UsesKeyB() && !strings.EqualFold(m.KeyType, "A"):
		return errors.New(`key_type is neither key: write "A" or "B"`)
	case len(m.APDUs) > maxAPDUs:
		return fmt.Errorf("too many apdus: give at most %d", maxAPDUs)
	}
	for i, apdu := range m.APDUs {
		if len(apdu) < 4 || len(apdu) > 261 {
			return fmt.Errorf("APDU %d has %d bytes: give 4 to 261", i+1, len(apdu))
		}
	}
	return nil
}

// writingInstructions are those of ISO 7816-4 that change a card, and under class 90 those of DESFire.
const (
	writingInstructions = "\x04\x0C\x0E\x0F\x24\x26\x28\x2C\x44\x46\x47\xD0\xD1\xD2\xD6\xD7" +
		"\xDA\xDB\xDC\xDD\xE0\xE2\xE4\xE6\xE8\xFE"
	writingDESFire = "\x0C\x1C\x3B\x3D\x54\x5C\x5F\x8B\x8D\xC0\xC1\xC4\xC6\xC7" +
		"\xCA\xCB\xCC\xCD\xDA\xDB\xDC\xDF\xEB\xFC"
)

// CheckReadOnly rejects APDUs that are known to change a card, and those that address the reader itself.
func (m *Memory) CheckReadOnly() error {
	for i, apdu := range m.APDUs {
		writing := writingInstructions
		if apdu[0] == 0x90 {
			writing = writingDESFire
		}
		if apdu[0] == 0xFF || strings.IndexByte(writing, apdu[1]) >= 0 {
			return fmt.Errorf(
				"APDU %d would write to the card or command the reader, which a rule may not do: use `utrust-agent send` for that",
				i+1)
		}
	}
	return nil
}
