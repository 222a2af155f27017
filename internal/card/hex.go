package card

import (
	"encoding/hex"
	"errors"
	"strings"
	"unicode"
)

// Hex is bytes that people write in hexadecimal.
type Hex []byte

// ParseHex ignores case, spaces, colons and a leading 0x. Its errors do not repeat the text, which may be a key.
func ParseHex(text string) (Hex, error) {
	digits := strings.Map(func(r rune) rune {
		if r == ':' || unicode.IsSpace(r) {
			return -1
		}
		return unicode.ToLower(r)
	}, text)
	data, err := hex.DecodeString(strings.TrimPrefix(digits, "0x"))
	switch {
	case errors.Is(err, hex.ErrLength):
		return nil, errors.New("an odd number of hex digits: write two for each byte, zeros included")
	case err != nil:
		return nil, errors.New("not hexadecimal: use only 0-9 and A-F")
	case len(data) == 0:
		return nil, errors.New("no hex digits: write the bytes, as in 04A1")
	}
	return data, nil
}

func (h Hex) String() string { return strings.ToUpper(hex.EncodeToString(h)) }

// MarshalText writes upper-case hex.
func (h Hex) MarshalText() ([]byte, error) { return []byte(h.String()), nil }

// UnmarshalText reads what ParseHex does.
func (h *Hex) UnmarshalText(text []byte) (err error) {
	*h, err = ParseHex(string(text))
	return err
}
