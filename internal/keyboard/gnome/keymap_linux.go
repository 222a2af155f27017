package gnome

import (
	"slices"
	"unicode"

	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/keyboard/xkb"
	"utrust-agent/internal/refusal"
)

// symbolMark is set in a Position that stands for whichever key has a keysym. The keysyms of named keys have it
// already.
const symbolMark = 0x8000

func keyOf(keysym uint32) keyboard.Position { return keyboard.Position(keysym | symbolMark) }

func keysymOf(key keyboard.Position) (keysym uint32, isSymbol bool) {
	if key >= 0xFF00 {
		return uint32(key), true
	}
	return uint32(key &^ symbolMark), key&symbolMark != 0
}

// outcome returns the keysym that arrives when Mutter is sent one, or zero. It takes the first key that has the symbol,
// and does not allow for Caps Lock.
func outcome(keysym uint32, group xkb.Group, capsLock, mayShift bool) uint32 {
	at := slices.IndexFunc(xkb.Presses, func(p keyboard.Press) bool { return group.Plain[p] == keysym })
	switch {
	case at < 0 || xkb.Presses[at].AltGr || (xkb.Presses[at].Shift && !mayShift):
		return 0
	case capsLock:
		return group.WithCapsLock[xkb.Presses[at]]
	}
	return keysym
}

// keymapFor has the characters that arrive whichever of the layouts is active.
func keymapFor(groups []xkb.Group, capsLock, mayShift bool) *keyboard.Keymap {
	const lastLatin1 = 0xFF
	keymap := keyboard.NewKeymap()
	keymap.CapsLock = capsLock
	keymap.NoNumpad = slices.ContainsFunc(groups, func(g xkb.Group) bool { return !g.HasNumpad })
	for keysym := uint32(' '); keysym <= lastLatin1; keysym++ {
		arriving := outcome(keysym, groups[0], capsLock, mayShift)
		if arriving == 0 || slices.ContainsFunc(groups, func(g xkb.Group) bool {
			return outcome(keysym, g, capsLock, mayShift) != arriving
		}) {
			continue
		}
		keymap.Characters[xkb.Character(arriving)] = keyboard.Press{Position: keyOf(keysym)}
		if unicode.IsLower(rune(keysym)) {
			keymap.Letters[unicode.ToUpper(rune(keysym))] = keyboard.Press{Position: keyOf(keysym)}
		}
	}
	for _, named := range keyboard.NamedKeys {
		// The keymap calls the keys past F12 by other names.
		if named.Position < 183 {
			keymap.Moved[named.Position] = keyOf(named.Keysym)
		}
	}
	keymap.Moved[keyboard.CtrlKey] = keyOf(xkb.KeysymCtrl)
	keymap.Moved[keyboard.AltKey] = keyOf(xkb.KeysymAlt)
	keymap.Moved[keyboard.WinKey] = keyOf(xkb.KeysymWin)
	return keymap
}

var errNoField = refusal.New(refusal.MissingKey,
	"the text has a character that one of the desktop's layouts lacks, and no text field has the focus to take it as text",
	"click the text field, or remove the layouts that lack it, or let the rule type decimal digits")

func (m *mutter) Keymap(options keyboard.Options) (*keyboard.Keymap, error) {
	// Outside a text field, keys do not pass through ibus.
	mayShift := m.field == nil || options.Mode == keyboard.ModeKeys
	keymap := keymapFor(m.groups, m.capsLock, mayShift)
	keymap.NumLock = m.numLock
	m.sendsText = false
	m.keyPause = answeredPause
	if options.Mode == keyboard.ModeKeys || options.Mode == keyboard.ModeUS {
		m.keyPause = modifierPause
	}
	keymap.Borrow = func(symbols []keyboard.Symbol) (map[keyboard.Symbol]keyboard.Press, error) {
		if m.field == nil {
			return nil, errNoField
		}
		m.sendsText = true
		return keyboard.SendAsCharacters(symbols)
	}
	return keymap, nil
}
