package keyboard

import "unicode/utf16"

// keyInput is one key event as Windows' SendInput takes it.
type keyInput struct {
	virtualKey, scanCode uint16
	flags                uint32
}

const inputExtended, inputKeyUp, inputUnicode = 0x1, 0x2, 0x4

// windowsScanCodes are those that differ from the key's position. E0 marks an extended key.
var windowsScanCodes = map[code]uint16{
	89: 0x73, 124: 0x7D, codeNumLock: 0xE045, codeRightAlt: 0xE038, codeWin: 0xE05B,
	102: 0xE047, 103: 0xE048, 104: 0xE049, 105: 0xE04B, 106: 0xE04D, 107: 0xE04F, 108: 0xE050, 109: 0xE051, 110: 0xE052, 111: 0xE053,
	183: 0x64, 184: 0x65, 185: 0x66, 186: 0x67, 187: 0x68, 188: 0x69, 189: 0x6A, 190: 0x6B, 191: 0x6C, 192: 0x6D, 193: 0x6E, 194: 0x76,
}

func windowsScanCode(position code) uint16 {
	if scanCode, differs := windowsScanCodes[position]; differs {
		return scanCode
	}
	return uint16(position)
}

// windowsFixedKeys are the virtual keys that no layout moves.
var windowsFixedKeys = func() map[code]uint16 {
	fixed := map[code]uint16{codeShift: 0xA0, codeCtrl: 0xA2, codeAlt: 0xA4, codeRightAlt: 0xA5, codeWin: 0x5B, codeNumLock: 0x90}
	for _, named := range namedKeys {
		fixed[named.code] = named.windows
	}
	for digit, position := range numpadCodes {
		fixed[position] = 0x60 + uint16(digit)
	}
	return fixed
}()

// windowsInputs gives each key both its numbers: programs read the virtual key, and Remote Desktop the scan code.
func windowsInputs(events []event, virtualKeyOf func(scanCode uint16) uint16) (inputs []keyInput) {
	for _, e := range events {
		var flags uint32
		if !e.down {
			flags = inputKeyUp
		}
		if e.code == 0 {
			for _, unit := range utf16.AppendRune(nil, e.character) {
				inputs = append(inputs, keyInput{scanCode: unit, flags: flags | inputUnicode})
			}
			continue
		}
		scanCode := windowsScanCode(e.code)
		if scanCode>>8 == 0xE0 {
			flags |= inputExtended
		}
		virtualKey, fixed := windowsFixedKeys[e.code]
		if !fixed {
			virtualKey = virtualKeyOf(scanCode)
		}
		inputs = append(inputs, keyInput{virtualKey, scanCode & 0xFF, flags})
	}
	return inputs
}
