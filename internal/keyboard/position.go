package keyboard

import (
	"slices"
	"strconv"

	"utrust-agent/internal/keyboard/keys"
)

// Position is a key's position, numbered as Linux does. Up to 88 that is also the PC scan code.
type Position uint16

// The modifiers and locks, in their usual places.
const (
	CtrlKey     Position = 29
	ShiftKey    Position = 42
	AltKey      Position = 56
	CapsLockKey Position = 58
	NumLockKey  Position = 69
	RightAltKey Position = 100
	WinKey      Position = 125
)

// NamedKey is one key under the numbers that each system gives it.
type NamedKey struct {
	Position Position
	Keysym   uint32
	Windows  uint16
	// MacOS is NoMacKey for a key that Macs lack.
	MacOS uint16
}

// NoMacKey marks a key that Macs lack.
const NoMacKey = 0xFFFF

// NamedKeys are the keys that a template can name.
var NamedKeys = func() map[keys.Key]NamedKey {
	named := map[keys.Key]NamedKey{
		keys.Enter: {28, 0xFF0D, 0x0D, 36}, keys.Tab: {15, 0xFF09, 0x09, 48}, keys.Escape: {1, 0xFF1B, 0x1B, 53},
		keys.Backspace: {14, 0xFF08, 0x08, 51}, keys.Space: {57, 0x20, 0x20, 49},
		keys.Delete: {111, 0xFFFF, 0x2E, 117}, keys.Insert: {110, 0xFF63, 0x2D, 114},
		keys.Home: {102, 0xFF50, 0x24, 115}, keys.End: {107, 0xFF57, 0x23, 119},
		keys.PageUp: {104, 0xFF55, 0x21, 116}, keys.PageDown: {109, 0xFF56, 0x22, 121},
		keys.Left: {105, 0xFF51, 0x25, 123}, keys.Up: {103, 0xFF52, 0x26, 126},
		keys.Right: {106, 0xFF53, 0x27, 124}, keys.Down: {108, 0xFF54, 0x28, 125},
	}
	codes := []Position{
		59, 60, 61, 62, 63, 64, 65, 66, 67, 68, 87, 88, 183, 184, 185, 186, 187, 188, 189, 190, 191, 192, 193, 194,
	}
	mac := []uint16{
		122, 120, 99, 118, 96, 97, 98, 100, 101, 109, 103, 111, 105, 107, 113, 106, 64, 79, 80, 90, NoMacKey, NoMacKey,
		NoMacKey, NoMacKey,
	}
	for i, position := range codes {
		named[keys.Key("F"+strconv.Itoa(i+1))] = NamedKey{position, 0xFFBE + uint32(i), 0x70 + uint16(i), mac[i]}
	}
	return named
}()

// NumpadKeys are the number pad's 0 to 9.
var NumpadKeys = [10]Position{82, 79, 80, 81, 75, 76, 77, 71, 72, 73}

// USRows are the character keys of a US keyboard: a row's first position, then its characters plain and shifted.
var USRows = []struct {
	First          Position
	plain, shifted string
}{
	{2, "1234567890-=", "!@#$%^&*()_+"},
	{16, "qwertyuiop[]", "QWERTYUIOP{}"},
	{30, "asdfghjkl;'`", `ASDFGHJKL:"~`},
	{43, `\zxcvbnm,./`, "|ZXCVBNM<>?"},
	{57, " ", " "},
}

// CharacterKeys are the keys that layouts put characters on: the US ones, and those of ISO and Japanese keyboards.
var CharacterKeys = func() []Position {
	var codes []Position
	for _, row := range USRows {
		for i := range row.plain {
			codes = append(codes, row.First+Position(i))
		}
	}
	return append(codes, 86, 89, 124)
}()

// TypingKeys are the keys that repeat into a field while they are held. Others are left out, since some keyboards
// report one of those as down for good.
var TypingKeys = slices.Concat(CharacterKeys, NumpadKeys[:], []Position{
	NamedKeys[keys.Enter].Position, NamedKeys[keys.Tab].Position, NamedKeys[keys.Backspace].Position,
	NamedKeys[keys.Delete].Position,
	NamedKeys[keys.Left].Position, NamedKeys[keys.Right].Position, NamedKeys[keys.Up].Position,
	NamedKeys[keys.Down].Position,
})
