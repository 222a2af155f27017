package template

import (
	"encoding/hex"
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"utrust-agent/internal/refusal"
	"utrust-agent/pacs"
)

// MaxCardText is the most characters that one value from a card may type.
const MaxCardText = 512

// Value is a value on its way through a template's filters: bits, or once print is nil, text.
type Value struct {
	Bits  pacs.Bits
	Print func(pacs.Bits) string
	// unsized marks a number whose width is unknown, so that slicing it would pick other bits on each card.
	unsized bool
	Text    string
}

// FromBytes returns a Value that prints in hex.
func FromBytes(data []byte) Value { return Value{Bits: pacs.FromBytes(data), Print: printHex} }

// FromNumber returns a Value that prints in decimal.
func FromNumber(n pacs.Number) Value {
	return Value{Bits: pacs.FromInt(n.Value, n.Width), Print: PrintDecimal, unsized: n.Width == 0}
}

func (d Value) String() string {
	if d.Print == nil {
		return d.Text
	}
	return d.Print(d.Bits)
}

func printHex(bits pacs.Bits) string {
	digits := strings.ToUpper(hex.EncodeToString(bits.Bytes()))
	return digits[len(digits)-(len(bits)+3)/4:]
}

// PrintDecimal prints bits as an unsigned number.
func PrintDecimal(bits pacs.Bits) string {
	if len(bits) > 64 {
		return bits.Int().String()
	}
	// Learning prints tens of thousands of small numbers, which big.Int would slow.
	var n uint64
	for i := range len(bits) {
		n = n<<1 | uint64(bits[i]&1)
	}
	return strconv.FormatUint(n, 10)
}

// PrintBinary prints bits as zeros and ones.
func PrintBinary(bits pacs.Bits) string { return string(bits) }

func printDecimalBytes(bits pacs.Bits) string {
	var digits []byte
	for _, b := range bits.Bytes() {
		digits = append(digits, '0'+b/100, '0'+b/10%10, '0'+b%10)
	}
	return string(digits)
}

func printDecimalNibbles(bits pacs.Bits) string {
	var digits []byte
	for _, digit := range printHex(bits) {
		nibble := byte(strings.IndexRune("0123456789ABCDEF", digit))
		digits = append(digits, '0'+nibble/10, '0'+nibble%10)
	}
	return string(digits)
}

func printUUID(bits pacs.Bits) string {
	digits := strings.ToLower(printHex(bits))
	if len(digits) != 32 {
		return digits
	}
	return strings.Join([]string{digits[:8], digits[8:12], digits[12:16], digits[16:20], digits[20:]}, "-")
}

// actsAsKey reports whether a character could act as a key. That includes the private-use ones, which macOS reads as
// function keys.
func actsAsKey(r rune) bool { return unicode.In(r, unicode.Cc, unicode.Zl, unicode.Zp, unicode.Co) }

// cardText checks text that came from a card, which anyone can have written.
func cardText(text string) (Value, error) {
	text = strings.TrimRight(text, "\x00")
	return Value{Text: text}, CheckCardText(text)
}

var errEmptyValue = refusal.New(refusal.MissingValue, "the value is empty",
	"check that the card was written, and that the rule reads the right place")

// CheckCardText refuses text that is empty, too long, or could act as a key.
func CheckCardText(text string) error {
	switch {
	case text == "":
		return errEmptyValue
	case !utf8.ValidString(text):
		return refusal.New(refusal.UnsafeText, "the card's bytes are not text", "print them with hex or dec")
	case strings.ContainsFunc(text, actsAsKey):
		return refusal.New(refusal.UnsafeText, "the card's text holds a control character, which could act as a key",
			"write the card again without it")
	case utf8.RuneCountInString(text) > MaxCardText:
		return refusal.New(refusal.UnsafeText, fmt.Sprintf("the card's text has more than %d characters", MaxCardText),
			"write a shorter one, or read less")
	}
	return nil
}

// Width is the number of bits, or zero where that is not fixed.
func (d Value) Width() int {
	if d.unsized {
		return 0
	}
	return len(d.Bits)
}
