package x11

import (
	"hash/maphash"
	"slices"
	"unicode"

	"github.com/jezek/xgb"
	"github.com/jezek/xgb/xproto"

	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/keyboard/wire"
	"utrust-agent/internal/keyboard/xkb"
	"utrust-agent/internal/refusal"
)

// serverMap is an XKB keymap, as far as it says which symbol a key gives. Keys are indexed by X11 key code.
type serverMap struct {
	types     []keyType
	keys      [256]keySymbols
	modifiers [256]byte
	groups    int
}

// keyType says which level each combination of modifiers selects.
type keyType struct {
	mask    byte
	entries []levelEntry
}

type levelEntry struct{ modifiers, level, preserved byte }

type keySymbols struct {
	types         [4]byte
	groups, width int
	symbols       []uint32
}

// parseServerMap reads a GetMap reply from its byte 8 on.
func parseServerMap(reply []byte) (*serverMap, error) {
	in := wire.Reader{Data: reply}
	k := &serverMap{}
	header := in.Take(32)
	for range header[7] {
		head := in.Take(8)
		t := keyType{mask: head[0]}
		entries := in.Take(8 * int(head[5]))
		preserved := make([]byte, 4*int(head[5]))
		if head[6] != 0 {
			preserved = in.Take(len(preserved))
		}
		for i := range int(head[5]) {
			if active := entries[8*i] != 0; active {
				t.entries = append(t.entries, levelEntry{entries[8*i+1], entries[8*i+2], preserved[4*i]})
			}
		}
		k.types = append(k.types, t)
	}
	for i := range header[12] {
		head := in.Take(8)
		key := keySymbols{types: [4]byte(head), groups: min(4, int(head[4]&0x0F)), width: int(head[5])}
		for symbol := range slices.Chunk(in.Take(4*int(xgb.Get16(head[6:]))), 4) {
			key.symbols = append(key.symbols, xgb.Get32(symbol))
		}
		k.keys[header[9]+i] = key
		k.groups = max(k.groups, key.groups)
	}
	for range header[25] {
		entry := in.Take(2)
		k.modifiers[entry[0]] = entry[1]
	}
	if in.Short {
		return nil, refusal.New(refusal.LayoutUnknown, "the X server's keymap is cut short",
			`restart the desktop, or set backend = "uinput"`)
	}
	return k, nil
}

// lookUp returns a key's symbol, and whether Caps Lock is left over for programs to apply to it themselves.
func (k *serverMap) lookUp(position keyboard.Position, group int, modifiers byte) (keysym uint32, capsLeft bool) {
	key := &k.keys[byte(position+xkb.KeycodeOffset)]
	if key.groups == 0 || int(key.types[group%key.groups]) >= len(k.types) {
		return 0, false
	}
	group %= key.groups
	t := k.types[key.types[group]]
	var chosen levelEntry
	if at := slices.IndexFunc(t.entries, func(e levelEntry) bool { return e.modifiers == modifiers&t.mask }); at >= 0 {
		chosen = t.entries[at]
	}
	if at := group*key.width + int(chosen.level); int(chosen.level) < key.width && at < len(key.symbols) {
		keysym = key.symbols[at]
	}
	return keysym, modifiers&xproto.ModMaskLock&^(t.mask&^chosen.preserved) != 0
}

// fingerprint covers the character keys only, so that borrowing a spare key is no change of layout.
func (k *serverMap) fingerprint(seed maphash.Seed) uint64 {
	var hash maphash.Hash
	hash.SetSeed(seed)
	for _, position := range keyboard.CharacterKeys {
		for group := range k.groups {
			keysym, _ := k.lookUp(position, group, 0)
			maphash.WriteComparable(&hash, keysym)
		}
	}
	return hash.Sum64()
}

// find returns a key whose plain symbol is keysym, trying the usual places first, or zero.
func (k *serverMap) find(
	keysym uint32, group int, skip func(keyboard.Position) bool, usual ...keyboard.Position,
) keyboard.Position {
	for position := keyboard.Position(1); position < 256-xkb.KeycodeOffset; position++ {
		usual = append(usual, position)
	}
	for _, position := range usual {
		if found, _ := k.lookUp(position, group, 0); found == keysym && !skip(position) {
			return position
		}
	}
	return 0
}

// level3Key is the key that exists only in keymaps, and ties the third level to a modifier.
const level3Key keyboard.Position = 84

// keymap leaves out the keys that are only borrowed, since they will be given back.
func (k *serverMap) keymap(state xkbState, borrowed func(keyboard.Position) bool) *keyboard.Keymap {
	l := keyboard.NewKeymap()
	group := int(state.group)
	for usual, keysym := range map[keyboard.Position]uint32{
		keyboard.ShiftKey: xkb.KeysymShift, keyboard.CtrlKey: xkb.KeysymCtrl, keyboard.AltKey: xkb.KeysymAlt,
		keyboard.WinKey: xkb.KeysymWin,
	} {
		l.Moved[usual] = k.find(keysym, group, borrowed, usual)
	}
	for _, named := range keyboard.NamedKeys {
		l.Moved[named.Position] = k.find(named.Keysym, group, borrowed, named.Position)
	}
	level3 := k.modifiers[byte(k.find(xkb.KeysymLevel3, group, borrowed, level3Key)+xkb.KeycodeOffset)]
	l.AltGr = []keyboard.Position{k.find(xkb.KeysymLevel3, group, borrowed, keyboard.RightAltKey)}
	numLock := k.modifiers[keyboard.NumLockKey+xkb.KeycodeOffset]
	l.CapsLock = state.locked&xproto.ModMaskLock != 0
	l.NumLock = state.locked&numLock != 0
	l.NoNumpad = k.find(xkb.KeysymNumLock, group, borrowed, keyboard.NumLockKey) != keyboard.NumLockKey
	for digit, position := range keyboard.NumpadKeys {
		keysym, _ := k.lookUp(position, group, state.locked|numLock)
		l.NoNumpad = l.NoNumpad || keysym != xkb.KeysymNumpad0+uint32(digit)
	}
	gives := func(group int) func(keyboard.Press) rune {
		return func(p keyboard.Press) rune {
			if p.AltGr && (level3 == 0 || group != int(state.group)) {
				return 0
			}
			return k.character(p, group, state.locked, level3)
		}
	}
	l.Learn(gives(group))
	// Another computer is told only of the first layout, and may not have followed a switch.
	for r, p := range l.Characters {
		p.StaysHere = k.character(p, 0, state.locked, level3) != r
		l.Characters[r] = p
	}
	for other := range k.groups {
		more := keyboard.NewKeymap()
		more.Learn(gives(other))
		adopt(l.Characters, more.Characters, other)
		adopt(l.Letters, more.Letters, other)
	}
	return l
}

// adopt takes from another group what the active one lacks.
func adopt(own, others map[rune]keyboard.Press, group int) {
	for r, p := range others {
		if _, known := own[r]; !known {
			p.Locks.Group = uint8(group + 1)
			p.StaysHere = true
			own[r] = p
		}
	}
}

func (k *serverMap) character(p keyboard.Press, group int, modifiers, level3 byte) rune {
	if p.Shift {
		modifiers |= xproto.ModMaskShift
	}
	if p.AltGr {
		modifiers |= level3
	}
	keysym, capsLeft := k.lookUp(p.Position, group, modifiers)
	// Toolkits differ on whether they raise such a letter.
	if r := xkb.Character(keysym); !capsLeft || !unicode.IsLower(r) {
		return r
	}
	return 0
}
