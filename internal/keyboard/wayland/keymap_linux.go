package wayland

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/keyboard/xkb"
	"utrust-agent/internal/refusal"
)

func (w *virtualKeyboard) Keymap(keyboard.Options) (*keyboard.Keymap, error) {
	l := *usKeymap
	l.NumLock = true
	l.Borrow = w.borrow
	l.Relay = func() keyboard.Relay { return w.focusedWindow().window().Relay() }
	return &l, nil
}

// borrow puts symbols on unused keys. A new keymap reaches programs in order with the keys, so none reads it late.
func (w *virtualKeyboard) borrow(symbols []keyboard.Symbol) (map[keyboard.Symbol]keyboard.Press, error) {
	if !slices.ContainsFunc(symbols, func(s keyboard.Symbol) bool { return w.extra[s].Position == 0 }) {
		return w.extra, nil
	}
	if len(symbols) > 2*len(sparePositions) {
		return nil, refusal.New(refusal.MissingKey,
			fmt.Sprintf("the text has over %d different characters beyond ASCII", 2*len(sparePositions)),
			"use a shorter one")
	}
	w.extra = map[keyboard.Symbol]keyboard.Press{}
	for i, s := range symbols {
		w.extra[s] = keyboard.Press{Position: sparePositions[i/2], Shift: i%2 == 1}
	}
	return w.extra, w.uploadKeymap()
}

// sparePositions end where Xwayland's key codes do.
var sparePositions = func() (codes []keyboard.Position) {
	for position := keyboard.Position(128); position < 256-xkb.KeycodeOffset; position++ {
		if position < 183 || position > 194 { // F13 to F24
			codes = append(codes, position)
		}
	}
	return codes
}()

var modifiers = map[keyboard.Position]struct {
	keysym, mask uint32
	name         string
}{
	keyboard.ShiftKey: {xkb.KeysymShift, 0x01, "Shift"}, keyboard.CtrlKey: {xkb.KeysymCtrl, 0x04, "Control"},
	keyboard.AltKey: {xkb.KeysymAlt, 0x08, "Mod1"}, keyboard.WinKey: {xkb.KeysymWin, 0x40, "Mod4"},
}

// keymapText is a US keyboard, so that a page that reads key positions agrees with one that reads characters.
func (w *virtualKeyboard) keymapText() string {
	levels := map[keyboard.Position][2]uint32{}
	place := func(p keyboard.Press, keysym uint32) {
		both := levels[p.Position]
		if both[1] == 0 || p.Shift {
			both[1] = keysym
		}
		if !p.Shift {
			both[0] = keysym
		}
		levels[p.Position] = both
	}
	for r, p := range usKeymap.Characters {
		place(p, uint32(r))
	}
	for s, p := range w.extra {
		place(p, xkb.Keysym(s))
	}
	for _, named := range keyboard.NamedKeys {
		place(keyboard.Press{Position: named.Position}, named.Keysym)
	}
	for digit, position := range keyboard.NumpadKeys {
		place(keyboard.Press{Position: position}, xkb.KeysymNumpad0+uint32(digit))
	}
	var codes, symbols strings.Builder
	for position, modifier := range modifiers {
		place(keyboard.Press{Position: position}, modifier.keysym)
		fmt.Fprintf(&symbols, "modifier_map %s { <%s> };\n", modifier.name, keyNames[position])
	}
	for _, position := range slices.Sorted(maps.Keys(keyNames)) {
		fmt.Fprintf(&codes, "<%s> = %d;\n", keyNames[position], position+xkb.KeycodeOffset)
	}
	for _, position := range slices.Sorted(maps.Keys(levels)) {
		fmt.Fprintf(&symbols, "key <%s> { type = \"TWO_LEVEL\", [ 0x%X, 0x%X ] };\n", keyNames[position], levels[position][0],
			levels[position][1])
	}
	return fmt.Sprintf("xkb_keymap {\nxkb_keycodes { minimum = 8; maximum = 255;\n%s};\n"+
		"xkb_types { include \"complete\" };\nxkb_compatibility { include \"complete\" };\nxkb_symbols {\n%s};\n};\n\x00",
		&codes, &symbols)
}

func (w *virtualKeyboard) uploadKeymap() error {
	const keymapRequest, xkbText = 0, 1
	text := w.keymapText()
	fd, err := unix.MemfdCreate("keymap", unix.MFD_CLOEXEC)
	if err == nil {
		defer func() { _ = unix.Close(fd) }() // the compositor has its own copy
		_, err = unix.Write(fd, []byte(text))
	}
	if err != nil {
		return fmt.Errorf("making the keymap (%w): %w", err, keyboard.ErrDisconnected)
	}
	w.conn.request(w.object, keymapRequest, xkbText, uint32(len(text)))
	return w.conn.roundTrip(unix.UnixRights(fd))
}
