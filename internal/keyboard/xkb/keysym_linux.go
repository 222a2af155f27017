package xkb

import "utrust-agent/internal/keyboard"

// Keysym is the symbol's number in X11 and Wayland keymaps.
func Keysym(s keyboard.Symbol) uint32 {
	switch {
	case s.Key != "":
		return keyboard.NamedKeys[s.Key].Keysym
	case s.Character < 0x100:
		return uint32(s.Character)
	}
	return 0x01000000 | uint32(s.Character)
}

// KeycodeOffset is what XKB adds to Linux's number for a key.
const KeycodeOffset = 8

// The keysyms of the modifiers, and of the number pad's 0.
const (
	KeysymShift   = 0xFFE1
	KeysymCtrl    = 0xFFE3
	KeysymAlt     = 0xFFE9
	KeysymWin     = 0xFFEB
	KeysymNumLock = 0xFF7F
	KeysymLevel3  = 0xFE03
	KeysymNumpad0 = 0xFFB0
)

// Character returns zero for dead keys and function keys. Without libxkbcommon it does so for the old keysyms of
// other scripts too, and those characters go on spare keys.
func Character(keysym uint32) rune {
	switch {
	case keysym < 0x100:
		return rune(keysym)
	case keysym>>24 == 1:
		return rune(keysym & 0xFFFFFF)
	case keysym >= 0xFD00:
		return 0
	}
	if x, err := loadLibrary(); err == nil {
		return rune(x.keysymToRune(keysym))
	}
	return 0
}
