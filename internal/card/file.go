package card

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"utrust-agent/internal/sys/suggest"
	"utrust-agent/lf"
	"utrust-agent/pacs"
)

// Cipher is a way to authenticate to a DESFire.
type Cipher string

// The ciphers stand for the card's commands AA, 71, 1A and 0A.
const (
	AES       Cipher = "aes"
	AESEV2    Cipher = "aes-ev2"
	TripleDES Cipher = "3des"
	Legacy    Cipher = "legacy"
)

// UnmarshalText reads a name in any case.
func (c *Cipher) UnmarshalText(text []byte) error {
	return suggest.Into(c, "cipher", text, AES, AESEV2, TripleDES, Legacy)
}

// IsAES reports whether its keys are AES keys, and not DES keys.
func (c Cipher) IsAES() bool { return c == AES || c == AESEV2 }

var keyLengths = map[Cipher][]int{AES: {16}, AESEV2: {16}, TripleDES: {8, 16, 24}, Legacy: {8, 16}}

// Protection is how a file's content must come from the card.
type Protection string

// With Full it is enciphered too.
const (
	Full  Protection = "full"
	MAC   Protection = "mac"
	Plain Protection = "plain"
)

// UnmarshalText reads a name in any case.
func (p *Protection) UnmarshalText(text []byte) error {
	return suggest.Into(p, "protection", text, Full, MAC, Plain)
}

// Content is a known kind of file.
type Content string

// AN10957 is NXP's generic layout for access control.
const (
	IdentivTS Content = "identiv-ts"
	AN10957   Content = "an10957"
)

// UnmarshalText reads a name in any case.
func (c *Content) UnmarshalText(text []byte) error {
	return suggest.Into(c, "content", text, IdentivTS, AN10957)
}

const uidMark = "{uid}"

// FileSpec is a DESFire read, with all its defaults filled in.
type FileSpec struct {
	Application             Application
	File, Offset, Length    int
	Cipher                  Cipher
	Protection              Protection
	Key, UIDKey             Hex
	KeyNumber, UIDKeyNumber int
	Diversify               string
}

var contentDefaults = map[Content]FileSpec{
	IdentivTS: {Application: IdentivTSApplication, File: 1, KeyNumber: 1, Diversify: uidMark + "FF5453"},
	AN10957:   {Application: AN10957Application, File: 2, Length: 48, KeyNumber: 1, Diversify: uidMark},
}

// IsDESFires reports whether the table names a DESFire's file. It may be nil.
func (m *Memory) IsDESFires() bool { return m != nil && (m.Application != nil || m.Content != "") }

// GivesBits reports whether what is read holds access-control data. It may be nil.
func (m *Memory) GivesBits() bool { return m != nil && (m.Content != "" || m.BitCount > 0) }

// IsFile reports whether the table is read as a FileContent, and not as PartData. It may be nil.
func (m *Memory) IsFile() bool { return m.IsDESFires() || m.GivesBits() }

func given[T any](value *T, usual T) T {
	if value != nil {
		return *value
	}
	return usual
}

// FileSpec returns the DESFire read that the table describes. Without a key, the file is one that anyone may read.
func (m *Memory) FileSpec() FileSpec {
	usual := contentDefaults[m.Content]
	spec := FileSpec{
		Application: usual.Application, File: given(m.File, usual.File), Offset: m.Offset,
		Length: cmp.Or(m.Length, usual.Length),
		Cipher: cmp.Or(m.Cipher, AES), Protection: cmp.Or(m.Protection, Full), Diversify: given(m.Diversify, usual.Diversify),
		Key: m.Key, KeyNumber: given(m.KeyNumber, usual.KeyNumber), UIDKey: m.UIDKey, UIDKeyNumber: m.UIDKeyNumber,
	}
	if m.Application != nil {
		spec.Application = m.Application
	}
	if m.Key == nil {
		spec.Protection = cmp.Or(m.Protection, Plain)
		spec.Diversify = ""
	}
	return spec
}

// NeedsUID reports whether the key depends on the card's true UID.
func (s FileSpec) NeedsUID() bool { return strings.Contains(strings.ToLower(s.Diversify), uidMark) }

// DiversifyInput returns AN10922's input for a card.
func (s FileSpec) DiversifyInput(uid []byte) ([]byte, error) {
	input, err := ParseHex(strings.ReplaceAll(strings.ToLower(s.Diversify), uidMark, Hex(uid).String()))
	if err != nil {
		return nil, fmt.Errorf("diversify takes hex digits and {uid}, and has %w", err)
	}
	longest := 15
	if s.Cipher.IsAES() {
		longest = 31
	}
	if len(input) > longest {
		return nil, fmt.Errorf("diversify gives %d bytes with a UID of %d: this cipher takes up to %d", len(input), len(uid),
			longest)
	}
	return input, nil
}

// HasDESFireKey reports whether the card must show that it has the site's key. The table may be nil.
func (m *Memory) HasDESFireKey() bool { return m.IsDESFires() && m.Key != nil }

// CanAskUID reports whether the UID can be read under that key. The first DESFires have no command for it.
func (m *Memory) CanAskUID() bool { return m.HasDESFireKey() && m.Cipher != Legacy }

func (m *Memory) validateDESFire() error {
	const lastFile, lastKey, lastOffset, usualUIDLength = 31, 13, 1<<24 - 1, 7
	spec := m.FileSpec()
	for name, key := range map[string]Hex{"key": m.Key, "uid_key": m.UIDKey} {
		if key != nil && !slices.Contains(keyLengths[spec.Cipher], len(key)) {
			return fmt.Errorf(
				"%s has %d hex digits, which does not suit the cipher %s: AES takes 32, and DES 16, 32 or with 3des 48", name,
				2*len(key), spec.Cipher)
		}
	}
	switch {
	case m.Block != 0 || m.KeyType != "" || len(m.ReaderKey)+len(m.Password)+len(m.Service)+len(m.System)+len(m.APDUs) > 0:
		return errors.New("a DESFire's file takes no block, key_type, reader_key, password, service, system or apdus: " +
			"remove that, and use file and offset")
	case !spec.Application.IsDESFires():
		return errors.New(`application is not a DESFire's: give six hex digits, as in "F51230"`)
	case m.File == nil && m.Content == "":
		return errors.New("which of the application's files is meant is not said: add file, as in file = 1")
	case spec.File < 0 || spec.File > lastFile || spec.Offset < 0 || spec.Offset > lastOffset:
		return errors.New("file or offset is out of range: give a file from 0 to 31, and an offset from 0")
	case min(spec.KeyNumber, spec.UIDKeyNumber) < 0 || max(spec.KeyNumber, spec.UIDKeyNumber) > lastKey:
		return errors.New("a key's number is out of range: give 0 to 13")
	case m.Key == nil && (spec.Protection != Plain || m.KeyNumber != nil || m.Diversify != nil ||
		(m.Content != "" && m.SignatureKey == nil)):
		return errors.New("the site's key is missing: add key, or for a file that anyone may read, leave out protection, " +
			"key_number and diversify")
	case spec.Cipher == Legacy && spec.Length == 0:
		return errors.New("the legacy cipher does not protect a file's length: add length")
	case m.SignatureKey != nil && m.Content != AN10957:
		return errors.New(`signature_key is only for content = "an10957": remove it`)
	case m.Content == AN10957 && len(m.SigningKey()) != 16:
		return errors.New("the signature needs an AES key: give signature_key 32 hex digits")
	case m.Content != "" && m.BitCount+m.BitOffset > 0:
		return errors.New("content says where the bits are: remove bit_count and bit_offset")
	case spec.Diversify == "":
		return nil
	case len(m.Key) == 8:
		return errors.New("a single DES key cannot be diversified: give 32 or 48 hex digits, or remove diversify")
	}
	_, err := spec.DiversifyInput(make([]byte, usualUIDLength))
	return err
}

// SigningKey is the key of an AN10957 file's signature.
func (m *Memory) SigningKey() Hex {
	if m.SignatureKey != nil {
		return m.SignatureKey
	}
	return m.Key
}

// FileContent is what one rule's read table has given.
type FileContent struct {
	// Source stands for the whole table, so that what a laxer rule has read never serves a stricter one.
	Source string `json:"source"`
	Data   Hex    `json:"data,omitempty"`
	// UID is set where the card has given it under a key. It may differ from the one that the card shows.
	UID     Hex         `json:"uid,omitempty"`
	Bits    pacs.Bits   `json:"bits,omitempty"`
	Decoded *lf.Decoded `json:"decoded,omitempty"`
}

// Source returns a digest of this table, as FileContent.Source has it. No key can be derived from it.
func (m *Memory) Source() string {
	whole, _ := json.Marshal(m) // every field is plain data
	return fmt.Sprintf("%.8x", sha256.Sum256(whole))
}
