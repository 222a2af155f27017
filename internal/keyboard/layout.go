package keyboard

import (
	"strconv"
	"unicode"

	"utrust-agent/internal/keys"
)

// code is a key's position, numbered as Linux does. Up to 88 that is also the PC scan code.
type code uint16

const (
	codeCtrl     code = 29
	codeShift    code = 42
	codeAlt      code = 56
	codeNumLock  code = 69
	codeRightAlt code = 100
	codeWin      code = 125
)

// namedKey is one key under the numbers that each system gives it.
type namedKey struct {
	code    code
	keysym  uint32
	windows uint16
	// macOS is noMacKey for a key that Macs lack.
	macOS uint16
}

const noMacKey = 0xFFFF

var namedKeys = func() map[keys.Key]namedKey {
	named := map[keys.Key]namedKey{
		keys.Enter: {28, 0xFF0D, 0x0D, 36}, keys.Tab: {15, 0xFF09, 0x09, 48}, keys.Escape: {1, 0xFF1B, 0x1B, 53},
		keys.Backspace: {14, 0xFF08, 0x08, 51}, keys.Space: {57, 0x20, 0x20, 49},
		keys.Delete: {111, 0xFFFF, 0x2E, 117}, keys.Insert: {110, 0xFF63, 0x2D, 114},
		keys.Home: {102, 0xFF50, 0x24, 115}, keys.End: {107, 0xFF57, 0x23, 119},
		keys.PageUp: {104, 0xFF55, 0x21, 116}, keys.PageDown: {109, 0xFF56, 0x22, 121},
		keys.Left: {105, 0xFF51, 0x25, 123}, keys.Up: {103, 0xFF52, 0x26, 126},
		keys.Right: {106, 0xFF53, 0x27, 124}, keys.Down: {108, 0xFF54, 0x28, 125},
	}
	codes := []code{59, 60, 61, 62, 63, 64, 65, 66, 67, 68, 87, 88, 183, 184, 185, 186, 187, 188, 189, 190, 191, 192, 193, 194}
	mac := []uint16{122, 120, 99, 118, 96, 97, 98, 100, 101, 109, 103, 111, 105, 107, 113, 106, 64, 79, 80, 90, noMacKey, noMacKey, noMacKey, noMacKey}
	for i, position := range codes {
		named[keys.Key("F"+strconv.Itoa(i+1))] = namedKey{position, 0xFFBE + uint32(i), 0x70 + uint16(i), mac[i]}
	}
	return named
}()

// numpadCodes are the number pad's 0 to 9.
var numpadCodes = [10]code{82, 79, 80, 81, 75, 76, 77, 71, 72, 73}

// usRows are the character keys of a US keyboard: a row's first position, then its characters plain and shifted.
var usRows = []struct {
	first          code
	plain, shifted string
}{
	{2, "1234567890-=", "!@#$%^&*()_+"},
	{16, "qwertyuiop[]", "QWERTYUIOP{}"},
	{30, "asdfghjkl;'`", `ASDFGHJKL:"~`},
	{43, `\zxcvbnm,./`, "|ZXCVBNM<>?"},
	{57, " ", " "},
}

// characterCodes are the keys that layouts put characters on: the US ones, and those of ISO and Japanese keyboards.
var characterCodes = func() []code {
	var codes []code
	for _, row := range usRows {
		for i := range row.plain {
			codes = append(codes, row.first+code(i))
		}
	}
	return append(codes, 86, 89, 124)
}()

// press is how to get one character or key.
type press struct {
	// code is zero for a character that is sent as such.
	code         code
	shift, altGr bool
	// state is what must hold while the key goes down. Only X11 can arrange that.
	state lockState
}

// lockState is a departure from the keyboard's own locks. The zero lockState is none.
type lockState struct {
	// group is the layout to switch to, counted from 1.
	group   uint8
	capsOff bool
}

// layout is what a back end knows of the keyboard at one moment, with the lock keys as they are.
type layout struct {
	characters map[rune]press
	// letters are the keys under their unshifted labels, for chords.
	letters map[rune]press
	// moved lists the named keys and modifiers that are not in their usual place. Zero means nowhere.
	moved map[code]code
	// altGr is what to hold for a key's third level.
	altGr             []code
	capsLock, numLock bool
	// noNumpad is set where the number pad's keys would not give digits.
	noNumpad bool
	// borrow makes keysyms typeable that no key has, and is nil where the back end cannot.
	borrow func(symbols []symbol) (map[symbol]press, error)
}

func newLayout() *layout {
	return &layout{characters: map[rune]press{}, letters: map[rune]press{}, moved: map[code]code{}}
}

// levels are the ways to press a key, plainest first.
var levels = []press{{}, {shift: true}, {altGr: true}, {shift: true, altGr: true}}

// learn asks what each key gives on each level, and keeps the plainest way to each character.
func (l *layout) learn(gives func(press) rune) {
	for _, p := range levels {
		for _, p.code = range characterCodes {
			r := gives(p)
			if _, known := l.characters[r]; !known && unicode.IsGraphic(r) {
				l.characters[r] = p
			}
			if label := unicode.ToUpper(r); !p.shift && !p.altGr && l.letters[label].code == 0 {
				l.letters[label] = p
			}
		}
	}
}

// place returns where a named key or modifier is.
func (l *layout) place(usual code) code {
	if position, moved := l.moved[usual]; moved {
		return position
	}
	return usual
}

func usCharacter(p press, capsLock bool) rune {
	for _, row := range usRows {
		if i := int(p.code) - int(row.first); i >= 0 && i < len(row.plain) && !p.altGr {
			if p.shift != (capsLock && unicode.IsLetter(rune(row.plain[i]))) {
				return rune(row.shifted[i])
			}
			return rune(row.plain[i])
		}
	}
	return 0
}

func usLayout(capsLock bool) *layout {
	l := newLayout()
	l.learn(func(p press) rune { return usCharacter(p, capsLock) })
	return l
}

// usLayouts are without and with Caps Lock.
var usLayouts = map[bool]*layout{false: usLayout(false), true: usLayout(true)}

// symbol is a character or, where key is set, a named key.
type symbol struct {
	character rune
	key       keys.Key
}

// sendAsCharacters is the borrow of systems whose events can carry any character.
func sendAsCharacters(symbols []symbol) (map[symbol]press, error) {
	presses := map[symbol]press{}
	for _, s := range symbols {
		if s.key == "" {
			presses[s] = press{}
		}
	}
	return presses, nil
}
