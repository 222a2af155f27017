package keyboard

import (
	"errors"
	"unicode/utf16"
)

// macEvent is one key event as macOS's CGEvent takes it.
type macEvent struct {
	keyCode uint16
	down    bool
	flags   uint64
	// text is what programs read. Remote Desktop reads the key code instead.
	text []uint16
}

const macCapsLock, macShift, macControl, macOption, macCommand = 1 << 16, 1 << 17, 1 << 18, 1 << 19, 1 << 20

var macFlags = map[code]uint64{codeShift: macShift, codeCtrl: macControl, codeAlt: macOption, codeWin: macCommand}

// macKeyCodes are the virtual key codes of Carbon's Events.h, by position.
var macKeyCodes = func() map[code]uint16 {
	keyCodes := map[code]uint16{codeShift: 56, codeCtrl: 59, codeAlt: 58, codeWin: 55, 86: 10, 89: 94, 124: 93}
	for i, row := range [][]uint16{
		{18, 19, 20, 21, 23, 22, 26, 28, 25, 29, 27, 24},
		{12, 13, 14, 15, 17, 16, 32, 34, 31, 35, 33, 30},
		{0, 1, 2, 3, 5, 4, 38, 40, 37, 41, 39, 50},
		{42, 6, 7, 8, 9, 11, 45, 46, 43, 47, 44},
	} {
		for j, keyCode := range row {
			keyCodes[usRows[i].first+code(j)] = keyCode
		}
	}
	for digit, keyCode := range []uint16{82, 83, 84, 85, 86, 87, 88, 89, 91, 92} {
		keyCodes[numpadCodes[digit]] = keyCode
	}
	for _, named := range namedKeys {
		keyCodes[named.code] = named.macOS
	}
	return keyCodes
}()

// macLayout takes what a key gives under CGEvent's flags. A Mac has no Num Lock, and Option is its third level.
func macLayout(capsLock bool, translate func(keyCode uint16, flags uint64) rune) *layout {
	l := newLayout()
	l.capsLock, l.numLock, l.altGr, l.borrow = capsLock, true, []code{codeAlt}, sendAsCharacters
	for position, keyCode := range macKeyCodes {
		if keyCode == noMacKey {
			l.moved[position] = 0
		}
	}
	l.learn(func(p press) rune {
		var flags uint64
		for flag, set := range map[uint64]bool{macShift: p.shift, macOption: p.altGr, macCapsLock: capsLock} {
			if set {
				flags |= flag
			}
		}
		return translate(macKeyCodes[p.code], flags)
	})
	return l
}

// macEvents keeps flags, the modifiers that are down, since each event must state them itself.
func macEvents(events []event, flags *uint64) (posted []macEvent) {
	for _, e := range events {
		if *flags &^= macFlags[e.code]; e.down {
			*flags |= macFlags[e.code]
		}
		next := macEvent{keyCode: macKeyCodes[e.code], down: e.down, flags: *flags}
		if e.character != 0 {
			next.text = utf16.AppendRune(nil, e.character)
		}
		posted = append(posted, next)
	}
	return posted
}

// ErrNoAccessibility says that macOS would drop the keys without a word.
var ErrNoAccessibility = errors.New("macOS has not allowed utrust-agent to type: switch it on in System Settings, Privacy & Security, " +
	"Accessibility; after an update, remove it there and add it again")

// macDesk judges what the system calls returned.
func macDesk(trusted, locked bool, flags uint64, focusedProcess int32, layoutID uint32) (desk, error) {
	switch {
	case !trusted:
		return desk{}, ErrNoAccessibility
	case locked:
		return desk{}, passingError("the screen is locked: unlock it, and tap again")
	}
	return desk{
		focus: uint64(focusedProcess), layout: uint64(layoutID)<<32 | flags&macCapsLock,
		modifierHeld: flags&(macShift|macControl|macOption|macCommand) != 0,
	}, nil
}
