package keyboard

import (
	"errors"
	"hash/maphash"
	"slices"
	"unicode"

	"github.com/jezek/xgb"
	"github.com/jezek/xgb/xproto"
)

// keymap is an XKB keymap, as far as it says which symbol a key gives. Keys are indexed by X11 key code.
type keymap struct {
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

// parseKeymap reads a GetMap reply from its byte 8 on.
func parseKeymap(reply []byte) (*keymap, error) {
	in, k := wire{data: reply}, &keymap{}
	header := in.take(32)
	for range header[7] {
		head := in.take(8)
		t := keyType{mask: head[0]}
		entries := in.take(8 * int(head[5]))
		preserved := make([]byte, 4*int(head[5]))
		if head[6] != 0 {
			preserved = in.take(len(preserved))
		}
		for i := range int(head[5]) {
			if active := entries[8*i] != 0; active {
				t.entries = append(t.entries, levelEntry{entries[8*i+1], entries[8*i+2], preserved[4*i]})
			}
		}
		k.types = append(k.types, t)
	}
	for i := range header[12] {
		head := in.take(8)
		key := keySymbols{types: [4]byte(head), groups: min(4, int(head[4]&0x0F)), width: int(head[5])}
		for symbol := range slices.Chunk(in.take(4*int(xgb.Get16(head[6:]))), 4) {
			key.symbols = append(key.symbols, xgb.Get32(symbol))
		}
		k.keys[header[9]+i], k.groups = key, max(k.groups, key.groups)
	}
	for range header[25] {
		entry := in.take(2)
		k.modifiers[entry[0]] = entry[1]
	}
	if in.short {
		return nil, errors.New(`the X server's keymap is cut short: restart the desktop, or set backend = "uinput"`)
	}
	return k, nil
}

// lookUp returns a key's symbol, and whether Caps Lock is left over for programs to apply to it themselves.
func (k *keymap) lookUp(position code, group int, modifiers byte) (keysym uint32, capsLeft bool) {
	key := &k.keys[byte(position+x11Offset)]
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
func (k *keymap) fingerprint(seed maphash.Seed) uint64 {
	var hash maphash.Hash
	hash.SetSeed(seed)
	for _, position := range characterCodes {
		for group := range k.groups {
			keysym, _ := k.lookUp(position, group, 0)
			maphash.WriteComparable(&hash, keysym)
		}
	}
	return hash.Sum64()
}

// find returns a key whose plain symbol is keysym, trying the usual places first, or zero.
func (k *keymap) find(keysym uint32, group int, skip func(code) bool, usual ...code) code {
	for position := code(1); position < 256-x11Offset; position++ {
		usual = append(usual, position)
	}
	for _, position := range usual {
		if found, _ := k.lookUp(position, group, 0); found == keysym && !skip(position) {
			return position
		}
	}
	return 0
}

const (
	keysymShift, keysymCtrl, keysymAlt, keysymWin = 0xFFE1, 0xFFE3, 0xFFE9, 0xFFEB
	keysymNumLock, keysymLevel3, keysymNumpad0    = 0xFF7F, 0xFE03, 0xFFB0
	// codeLevel3 is the key that exists only in keymaps, and ties the third level to a modifier.
	codeLevel3 code = 84
)

// layout leaves out the keys that are only borrowed, since they will be given back.
func (k *keymap) layout(state xkbState, borrowed func(code) bool) *layout {
	l, group := newLayout(), int(state.group)
	for usual, keysym := range map[code]uint32{codeShift: keysymShift, codeCtrl: keysymCtrl, codeAlt: keysymAlt, codeWin: keysymWin} {
		l.moved[usual] = k.find(keysym, group, borrowed, usual)
	}
	for _, named := range namedKeys {
		l.moved[named.code] = k.find(named.keysym, group, borrowed, named.code)
	}
	level3 := k.modifiers[byte(k.find(keysymLevel3, group, borrowed, codeLevel3)+x11Offset)]
	l.altGr = []code{k.find(keysymLevel3, group, borrowed, codeRightAlt)}
	numLock := k.modifiers[codeNumLock+x11Offset]
	l.capsLock, l.numLock = state.locked&xproto.ModMaskLock != 0, state.locked&numLock != 0
	l.noNumpad = k.find(keysymNumLock, group, borrowed, codeNumLock) != codeNumLock
	for digit, position := range numpadCodes {
		keysym, _ := k.lookUp(position, group, state.locked|numLock)
		l.noNumpad = l.noNumpad || keysym != keysymNumpad0+uint32(digit)
	}
	gives := func(group int) func(press) rune {
		return func(p press) rune {
			if p.altGr && (level3 == 0 || group != int(state.group)) {
				return 0
			}
			return k.character(p, group, state.locked, level3)
		}
	}
	l.learn(gives(group))
	for other := range k.groups {
		more := newLayout()
		more.learn(gives(other))
		adopt(l.characters, more.characters, other)
		adopt(l.letters, more.letters, other)
	}
	return l
}

// adopt takes from another group what the active one lacks.
func adopt(own, others map[rune]press, group int) {
	for r, p := range others {
		if _, known := own[r]; !known {
			p.state.group = uint8(group + 1)
			own[r] = p
		}
	}
}

func (k *keymap) character(p press, group int, modifiers, level3 byte) rune {
	if p.shift {
		modifiers |= xproto.ModMaskShift
	}
	if p.altGr {
		modifiers |= level3
	}
	keysym, capsLeft := k.lookUp(p.code, group, modifiers)
	// Toolkits differ on whether they raise such a letter.
	if r := runeOfKeysym(keysym); !capsLeft || !unicode.IsLower(r) {
		return r
	}
	return 0
}
