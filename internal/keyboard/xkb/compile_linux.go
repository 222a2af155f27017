package xkb

import (
	"fmt"
	"runtime"
	"strings"
	"sync"
	"unsafe"

	"github.com/ebitengine/purego"

	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/refusal"
)

// xkbcommon is the part of libxkbcommon that turns a layout's name into what its keys give.
type xkbcommon struct {
	contextNew    func(flags int32) uintptr
	contextLevel  func(context uintptr, level int32)
	contextUnref  func(context uintptr)
	keymapNew     func(context uintptr, names unsafe.Pointer, flags int32) uintptr
	keymapParse   func(context uintptr, text string, format, flags int32) uintptr
	keymapUnref   func(keymap uintptr)
	layoutCount   func(keymap uintptr) uint32
	modifierIndex func(keymap uintptr, name string) uint32
	stateNew      func(keymap uintptr) uintptr
	stateUnref    func(state uintptr)
	updateMask    func(state uintptr, depressed, latched, locked uint32,
		depressedLayout, latchedLayout, lockedLayout uint32) int32
	updateKey    func(state uintptr, key uint32, direction int32) int32
	keysym       func(state uintptr, key uint32) uint32
	keysymToRune func(keysym uint32) uint32
}

var loadLibrary = sync.OnceValues(func() (*xkbcommon, error) {
	lib, err := purego.Dlopen("libxkbcommon.so.0", purego.RTLD_NOW|purego.RTLD_LOCAL)
	if err != nil {
		return nil, refusal.Wrap(refusal.LayoutUnknown,
			fmt.Errorf("the keyboard layout cannot be read without libxkbcommon (%w)", err),
			"install libxkbcommon0 and xkb-data, and restart the agent")
	}
	x := &xkbcommon{}
	purego.RegisterLibFunc(&x.contextNew, lib, "xkb_context_new")
	purego.RegisterLibFunc(&x.contextLevel, lib, "xkb_context_set_log_level")
	purego.RegisterLibFunc(&x.contextUnref, lib, "xkb_context_unref")
	purego.RegisterLibFunc(&x.keymapNew, lib, "xkb_keymap_new_from_names")
	purego.RegisterLibFunc(&x.keymapParse, lib, "xkb_keymap_new_from_string")
	purego.RegisterLibFunc(&x.keymapUnref, lib, "xkb_keymap_unref")
	purego.RegisterLibFunc(&x.layoutCount, lib, "xkb_keymap_num_layouts")
	purego.RegisterLibFunc(&x.modifierIndex, lib, "xkb_keymap_mod_get_index")
	purego.RegisterLibFunc(&x.stateNew, lib, "xkb_state_new")
	purego.RegisterLibFunc(&x.stateUnref, lib, "xkb_state_unref")
	purego.RegisterLibFunc(&x.updateMask, lib, "xkb_state_update_mask")
	purego.RegisterLibFunc(&x.updateKey, lib, "xkb_state_update_key")
	purego.RegisterLibFunc(&x.keysym, lib, "xkb_state_key_get_one_sym")
	purego.RegisterLibFunc(&x.keysymToRune, lib, "xkb_keysym_to_utf32")
	return x, nil
})

// Compile takes a layout as "fr", "de(nodeadkeys)" or "us,ru", with XKB options after a space.
// Of several layouts nothing says which is active, so only what is alike in all of them is used.
func Compile(name string, capsLock bool) (*keyboard.Keymap, error) {
	x, err := loadLibrary()
	if err != nil {
		return nil, err
	}
	keymap := x.compile(name)
	if keymap == 0 {
		return nil, refusal.New(refusal.LayoutUnknown, fmt.Sprintf("there is no keyboard layout %.64q", name),
			`set layout in [keyboard] to a name such as "fr" or "de(nodeadkeys)", and check that xkb-data is installed`)
	}
	defer x.keymapUnref(keymap)
	var locked uint32
	if capsLock {
		locked = 1 << x.modifierIndex(keymap, "Lock")
	}
	gives := func(p keyboard.Press, locked uint32) uint32 {
		keysym := x.pressed(keymap, p, locked, 0)
		for group := uint32(1); group < x.layoutCount(keymap); group++ {
			if x.pressed(keymap, p, locked, group) != keysym {
				return 0
			}
		}
		return keysym
	}
	l := keyboard.NewKeymap()
	l.CapsLock = capsLock
	l.AltGr = []keyboard.Position{keyboard.RightAltKey}
	hasLevel3 := gives(keyboard.Press{Position: keyboard.RightAltKey}, 0) == KeysymLevel3
	l.Learn(func(p keyboard.Press) rune {
		if p.AltGr && !hasLevel3 {
			return 0
		}
		return Character(gives(p, locked))
	})
	// Options can swap these with Caps Lock, or with each other.
	for usual, keysym := range map[keyboard.Position]uint32{
		keyboard.CtrlKey: KeysymCtrl, keyboard.AltKey: KeysymAlt, keyboard.WinKey: KeysymWin, 1: 0xFF1B,
	} {
		l.Moved[usual] = 0
		for _, position := range []keyboard.Position{
			keyboard.CapsLockKey, keyboard.CtrlKey, keyboard.AltKey, keyboard.WinKey, usual,
		} {
			if gives(keyboard.Press{Position: position}, 0) == keysym {
				l.Moved[usual] = position
			}
		}
	}
	l.NoNumpad = gives(keyboard.Press{Position: keyboard.NumpadKeys[0]},
		1<<x.modifierIndex(keymap, "Mod2")) != KeysymNumpad0
	return l, nil
}

func (x *xkbcommon) newContext() uintptr {
	const ignoreEnvironment, onlyCritical = 2, 10
	context := x.contextNew(ignoreEnvironment)
	if context != 0 {
		x.contextLevel(context, onlyCritical)
	}
	return context
}

func (x *xkbcommon) compile(name string) uintptr {
	context := x.newContext()
	if context == 0 {
		return 0
	}
	defer x.contextUnref(context)
	layouts, options, _ := strings.Cut(strings.TrimSpace(name), " ")
	var pinner runtime.Pinner
	defer pinner.Unpin()
	var names [5]*byte // rules, model, layout, variant, options
	for i, text := range []string{"evdev", "pc105", layouts, "", options} {
		names[i] = &append([]byte(text), 0)[0]
		pinner.Pin(names[i])
	}
	return x.keymapNew(context, unsafe.Pointer(&names), 0)
}

// pressed really presses the modifiers, so that the keymap itself says what they do.
func (x *xkbcommon) pressed(keymap uintptr, p keyboard.Press, locked, group uint32) uint32 {
	const down = 1
	state := x.stateNew(keymap)
	defer x.stateUnref(state)
	x.updateMask(state, 0, 0, locked, 0, 0, group)
	if p.Shift {
		x.updateKey(state, uint32(keyboard.ShiftKey+KeycodeOffset), down)
	}
	if p.AltGr {
		x.updateKey(state, uint32(keyboard.RightAltKey+KeycodeOffset), down)
	}
	return x.keysym(state, uint32(p.Position+KeycodeOffset))
}
