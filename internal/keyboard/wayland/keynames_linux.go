package wayland

import (
	"fmt"

	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/keyboard/xkb"
)

// keyNames are XKB's standard ones. Xwayland keeps the names of the last keymap that typed, and Remote Desktop clients
// tell keys by them.
var keyNames = func() map[keyboard.Position]string {
	names := map[keyboard.Position]string{
		1: "ESC", 14: "BKSP", 15: "TAB", 28: "RTRN", 29: "LCTL", 41: "TLDE", 42: "LFSH", 43: "BKSL", 54: "RTSH", 55: "KPMU",
		56: "LALT", 57: "SPCE", 58: "CAPS", 69: "NMLK", 70: "SCLK", 74: "KPSU", 78: "KPAD", 83: "KPDL", 86: "LSGT",
		87: "FK11",
		88: "FK12", 89: "AB11", 96: "KPEN", 97: "RCTL", 98: "KPDV", 99: "PRSC", 100: "RALT", 102: "HOME", 103: "UP",
		104: "PGUP",
		105: "LEFT", 106: "RGHT", 107: "END", 108: "DOWN", 109: "PGDN", 110: "INS", 111: "DELE", 119: "PAUS", 124: "AE13",
		125: "LWIN", 126: "RWIN", 127: "COMP",
	}
	for _, row := range []struct {
		prefix            string
		first             keyboard.Position
		number, keysInRow int
	}{{"AE", 2, 1, 12}, {"AD", 16, 1, 12}, {"AC", 30, 1, 11}, {"AB", 44, 1, 10}, {"FK", 59, 1, 10}, {"FK", 183, 13, 12}} {
		for i := range row.keysInRow {
			names[row.first+keyboard.Position(i)] = fmt.Sprintf("%s%02d", row.prefix, row.number+i)
		}
	}
	for digit, position := range keyboard.NumpadKeys {
		names[position] = fmt.Sprintf("KP%d", digit)
	}
	for _, position := range sparePositions {
		names[position] = fmt.Sprintf("I%d", position+xkb.KeycodeOffset)
	}
	return names
}()
