package card

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"utrust-agent/internal/refusal"
	"utrust-agent/lf"
	"utrust-agent/pacs"
)

// Part is a bit set of the things that can be read from a card, each at the cost of one command or more.
type Part uint16

// PartSerial is the reader's serial number, which some systems give only through a card.
const (
	PartUID Part = 1 << iota
	PartPACS
	PartSerial
	PartData
	PartNDEF
	PartCHUID
	PartPKOC
	// PartCertificate is a PIV card's, once the card has proved that it has the key.
	PartCertificate
	// PartApplication and PartFile can each be asked several times, and are never noted in Asked.
	PartApplication
	PartFile
)

// Need is the next thing to read. The zero Need is nothing.
type Need struct {
	Part Part
	// Application is the one that PartApplication asks about.
	Application Application
	// Memory says where PartData or PartFile is, and holds the password for PartNDEF if there is one.
	Memory *Memory
	// WithUID has PartFile ask for the card's UID under the read's key too, where that can be done.
	WithUID bool
}

// Credential is what is known of one tapped card.
type Credential struct {
	Kinds  Kinds     `json:"kinds"`
	Reader string    `json:"reader,omitempty"`
	Serial string    `json:"serial,omitempty"`
	Time   time.Time `json:"time"`
	// Asked holds the parts that were read, those that the card turned out to lack included.
	Asked Part `json:"asked"`

	// Raw is the reader's answer to GET UID, untouched.
	Raw     Hex         `json:"raw,omitempty"`
	Bits    pacs.Bits   `json:"bits,omitempty"`
	Decoded *lf.Decoded `json:"decoded,omitempty"`
	Data    Hex         `json:"data,omitempty"`
	NDEF    string      `json:"ndef,omitempty"`
	CHUID   Hex         `json:"chuid,omitempty"`

	PKOC        Hex `json:"pkoc,omitempty"`
	Certificate Hex `json:"certificate,omitempty"`
	// Applications says, for each that was asked about, whether the card has it.
	Applications map[string]bool `json:"applications,omitempty"`
	Files        []FileContent   `json:"files,omitempty"`
}

// FileOf returns the file content that a read table has given, or nil where it has not been read.
func (c *Credential) FileOf(memory *Memory) *FileContent {
	if len(c.Files) == 0 {
		return nil
	}
	source := memory.Source()
	if at := slices.IndexFunc(c.Files, func(f FileContent) bool { return f.Source == source }); at >= 0 {
		return &c.Files[at]
	}
	return nil
}

// Has reports whether a need has been met.
func (c *Credential) Has(need Need) bool {
	switch need.Part {
	case PartApplication:
		_, asked := c.Applications[need.Application.String()]
		return asked
	case PartFile:
		file := c.FileOf(need.Memory)
		return file != nil && (file.UID != nil || !need.WithUID || !need.Memory.CanAskUID())
	}
	return c.Asked&need.Part != 0
}

// Unwrapped returns the card as if it showed its last file's bits and UID openly. That is for learning and for display.
// Rules must get the card itself, so that each sees only what it has read.
func (c *Credential) Unwrapped() *Credential {
	if len(c.Files) == 0 {
		return c
	}
	open := *c
	file := c.Files[len(c.Files)-1]
	if file.Bits != "" {
		open.Bits = file.Bits
		open.Decoded = file.Decoded
	}
	if file.UID != nil {
		open.Raw = file.UID
	}
	return &open
}

// Payload returns all that was read from the card beside its UID, as one text to compare. It is empty for nothing.
func (c *Credential) Payload() string {
	carried := string(c.Bits) + c.NDEF + c.Data.String() + c.CHUID.String() + c.PKOC.String()
	if c.Decoded != nil {
		carried += fmt.Sprint(*c.Decoded)
	}
	for _, file := range c.Files {
		carried += file.Data.String() + file.UID.String()
	}
	return carried
}

// RandomUID reports whether the card makes up a new UID for each tap.
func (c *Credential) RandomUID() bool {
	switch {
	case c.Kinds.Is(FeliCa):
		return bytes.HasPrefix(c.Raw, []byte{0x01, 0xFE}) // a phone that offers peer-to-peer
	case len(c.Raw) != 4 || c.Kinds.Is(ISO14443B):
		return false
	case c.Kinds.Is(DESFire) && c.Raw[0] == 0x80: // an EV1
		return true
	}
	return (c.Kinds.Is(ISO14443A) || c.Kinds.Is(ISO14443Part4)) && c.Raw[0] == 0x08
}

// UID returns the card's UID: as the reader gave it, but for ISO 15693 with E0 first.
func (c *Credential) UID() ([]byte, error) {
	switch {
	case len(c.Raw) == 0:
		return nil, refusal.New(refusal.MissingValue, "no UID was read from the card",
			"use another value, or give the card as TYPE:HEX")
	case c.Kinds.Is(ISO15693):
		return orderVicinityUID(c.Raw)
	}
	return c.Raw, nil
}

// vicinityMakers are the ISO 7816-6 codes of ST, NXP, Infineon, TI, Fujitsu, EM, Fudan and Maxim, which follow the E0.
var vicinityMakers = []byte{0x02, 0x04, 0x05, 0x07, 0x08, 0x16, 0x1D, 0x2B}

func orderVicinityUID(raw []byte) ([]byte, error) {
	reversed := slices.Clone(raw)
	slices.Reverse(reversed)
	orders := slices.DeleteFunc([][]byte{raw, reversed}, func(uid []byte) bool { return len(uid) != 8 || uid[0] != 0xE0 })
	if len(orders) == 2 {
		orders = slices.DeleteFunc(orders, func(uid []byte) bool { return !slices.Contains(vicinityMakers, uid[1]) })
	}
	if len(orders) != 1 {
		return nil, refusal.New(refusal.MissingValue, "the ISO 15693 UID does not show which end is its E0",
			"use {raw} or {raw|reverse} in the rule")
	}
	return orders[0], nil
}

var uidLengths = map[Type][]int{
	ISO14443A: {4, 7, 10}, ISO14443Part4: {4, 7, 10}, ISO14443B: {4, 8},
	MifareClassic: {4, 7}, MifareUltralight: {7}, DESFire: {4, 7, 10},
	FeliCa: {8}, Topaz: {4, 7, 8}, ISO15693: {8}, IClass: {8}, Unknown: {4, 7, 8, 10},
}

// Limits on an LF card's bytes: 26 bits are the shortest credential, and 64 bytes exceed any chip's frame.
const shortestLF, longestLF = 4, 64

// ErrUIDMisfit says that a UID does not fit the card's type. The type may be left over from an earlier card.
var ErrUIDMisfit = refusal.New(refusal.ReadFailed, "the reader may have mistaken the card's type",
	"tap again; if it stays, plug the reader in again, update its firmware, or use another model")

// CheckUID rejects an answer to GET UID that no card of this kind can have given.
func (k Kinds) CheckUID(raw []byte) error {
	possible := slices.Contains(uidLengths[k.Narrowest()], len(raw))
	if k.Is(LF) {
		possible = len(raw) >= shortestLF && len(raw) <= longestLF
	}
	if !possible {
		return fmt.Errorf("a UID of %d bytes, which no %s card has: %w", len(raw), k.Narrowest(), ErrUIDMisfit)
	}
	if slices.Max(raw) == 0 {
		return errors.New("the reader gave a UID of zeros")
	}
	return nil
}

// Parse reads a CARD argument: TYPE:HEX for a UID, or TYPE:0bBITS for access-control bits.
func Parse(text string) (*Credential, error) {
	name, value, found := strings.Cut(text, ":")
	if !found {
		return nil, fmt.Errorf("%.80q is not a card: write TYPE:HEX or TYPE:0bBITS, as in iso14443a:26DEFAE7", text)
	}
	cardType, err := ParseType(name)
	if err != nil {
		return nil, err
	}
	credential := &Credential{Kinds: KindsOf(cardType), Time: time.Now(), Asked: PartUID | PartPACS | PartSerial}
	bits, isBits := strings.CutPrefix(strings.Join(strings.Fields(value), ""), "0b")
	// A UID may begin with the byte 0b: up to ten bytes with other digits than 0 and 1 are one.
	if isBits && (len(bits) > 18 || (len(bits) > 0 && strings.Trim(bits, "01") == "")) {
		if strings.Trim(bits, "01") != "" || len(bits) > pacs.MaxLength {
			return nil, fmt.Errorf("after 0b come up to %d of the digits 0 and 1, and nothing else", pacs.MaxLength)
		}
		credential.Bits = pacs.Bits(bits)
		return credential, nil
	}
	if credential.Raw, err = ParseHex(value); err != nil {
		return nil, fmt.Errorf("the card after %s: %w", name, err)
	}
	if len(credential.Raw) > longestLF {
		return nil, fmt.Errorf("the card after %s has %d bytes: give at most %d", name, len(credential.Raw), longestLF)
	}
	return credential, nil
}

// Arguments writes the credential as CARD arguments, one for its bits and one for its UID.
func (c *Credential) Arguments() []string {
	c = c.Unwrapped()
	var arguments []string
	if c.Bits != "" {
		arguments = append(arguments, fmt.Sprintf("%s:0b%s", c.Kinds.Narrowest(), c.Bits))
	}
	if len(c.Raw) > 0 {
		arguments = append(arguments, fmt.Sprintf("%s:%s", c.Kinds.Narrowest(), c.Raw))
	}
	return arguments
}

// SameAs reports whether both are one card.
func (c *Credential) SameAs(other *Credential) bool {
	c = c.Unwrapped()
	other = other.Unwrapped()
	if c.RandomUID() && other.RandomUID() && c.Payload() != "" {
		return c.Payload() == other.Payload()
	}
	return c.Bits == other.Bits && bytes.Equal(c.Raw, other.Raw)
}
