package xkb

import (
	"maps"
	"slices"

	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/refusal"
)

// Group is one of a keymap's layouts: the keysym that each way to press a character key gives.
type Group struct {
	Plain, WithCapsLock map[keyboard.Press]uint32
	// HasNumpad is set where the number pad gives digits under Num Lock.
	HasNumpad bool
}

// Presses are the ways to press the character keys, by position and then by level.
var Presses = func() (all []keyboard.Press) {
	for _, position := range slices.Sorted(slices.Values(keyboard.CharacterKeys)) {
		for level := range 4 {
			all = append(all, keyboard.Press{Position: position, Shift: level&1 != 0, AltGr: level&2 != 0})
		}
	}
	return all
}()

// ParseGroups reads the keymap that a Wayland desktop gives its programs.
func ParseGroups(text string) ([]Group, error) {
	const textFormat = 1
	x, err := loadLibrary()
	if err != nil {
		return nil, err
	}
	var keymap uintptr
	if context := x.newContext(); context != 0 {
		defer x.contextUnref(context)
		keymap = x.keymapParse(context, text, textFormat, 0)
	}
	groups := x.groupsOf(keymap)
	if groups == nil {
		return nil, refusal.New(refusal.LayoutUnknown, "the desktop's keymap cannot be read", "log out and in again")
	}
	return groups, nil
}

// IsLayout reports whether a name, as Compile takes it, gives these same groups.
func IsLayout(name string, groups []Group) bool {
	x, err := loadLibrary()
	return err == nil && slices.EqualFunc(x.groupsOf(x.compile(name)), groups, func(a, b Group) bool {
		return maps.Equal(a.Plain, b.Plain)
	})
}

// groupsOf uses the keymap up. It may be zero.
func (x *xkbcommon) groupsOf(keymap uintptr) (groups []Group) {
	if keymap == 0 {
		return nil
	}
	defer x.keymapUnref(keymap)
	capsLock := uint32(1) << x.modifierIndex(keymap, "Lock")
	numLock := uint32(1) << x.modifierIndex(keymap, "Mod2")
	for index := range x.layoutCount(keymap) {
		group := Group{Plain: map[keyboard.Press]uint32{}, WithCapsLock: map[keyboard.Press]uint32{}}
		for _, p := range Presses {
			group.Plain[p] = x.pressed(keymap, p, 0, index)
			group.WithCapsLock[p] = x.pressed(keymap, p, capsLock, index)
		}
		group.HasNumpad = x.pressed(keymap, keyboard.Press{Position: keyboard.NumpadKeys[0]}, numLock, index) == KeysymNumpad0
		groups = append(groups, group)
	}
	return groups
}
