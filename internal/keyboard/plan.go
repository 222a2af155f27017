package keyboard

import (
	"fmt"
	"iter"
	"slices"
	"time"
	"unicode"

	"utrust-agent/internal/keyboard/keys"
	"utrust-agent/internal/refusal"
)

// keystroke is one key with its modifiers, after which no key is down; or it is a pause.
type keystroke struct {
	down, up []Event
	pause    time.Duration
	// mayMoveFocus is set for named keys and chords.
	mayMoveFocus bool
	// isText is set for what an input method would compose.
	isText bool
}

// plan is everything to press for one sequence.
type plan struct {
	keystrokes []keystroke
	// events holds those of all the keystrokes.
	events []Event
	// togglesNumLock says that Num Lock must be on for the keystrokes, and is not.
	togglesNumLock bool
	// needsDelay says that the keystrokes must come slowly.
	needsDelay bool
}

type planner struct {
	*Keymap
	mode     Mode
	relay    Relay
	borrowed map[Symbol]Press
	plan     plan
	// capsDoubt is the answer of ConfirmCaps, once askedCaps is set.
	askedCaps bool
	capsDoubt error
}

// makePlan resolves every key before any is pressed. Its errors do not name characters, which are a card's number.
func makePlan(sequence keys.Sequence, l *Keymap, mode Mode) (plan, error) {
	p := planner{Keymap: l, mode: mode}
	p.plan.reserve(sequence)
	p.noteRelay(sequence)
	if err := p.borrowMissing(sequence); err != nil {
		return plan{}, err
	}
	for _, stroke := range sequence {
		if stroke.Delay > 0 {
			p.plan.keystrokes = append(p.plan.keystrokes, keystroke{pause: stroke.Delay})
		}
		for s := range symbolsOf(stroke) {
			if err := p.add(s, stroke.Modifiers); err != nil {
				return plan{}, err
			}
		}
	}
	return p.plan, nil
}

func symbolsOf(stroke keys.Stroke) iter.Seq[Symbol] {
	return func(yield func(Symbol) bool) {
		if stroke.Key != "" {
			yield(Symbol{Key: stroke.Key})
			return
		}
		for _, r := range stroke.Text {
			if !yield(Symbol{Character: r}) {
				return
			}
		}
	}
}

// reserve allocates room for the usual number of events.
func (p *plan) reserve(sequence keys.Sequence) {
	const usualEvents = 3 // a key down and up, and for every other one Shift too
	keystrokes := 0
	for _, stroke := range sequence {
		keystrokes += max(len(stroke.Text), 1)
	}
	p.keystrokes = make([]keystroke, 0, keystrokes)
	p.events = make([]Event, 0, usualEvents*keystrokes)
}

// noteRelay keeps to what reaches another computer, if the focus is in a client for one. Where the plain keys of the
// layout will do, that makes no difference, and is not asked.
func (p *planner) noteRelay(sequence keys.Sequence) {
	needsMore := p.mode == ModeUS
	for _, stroke := range sequence {
		for s := range symbolsOf(stroke) {
			key, found := p.realKey(s)
			needsMore = needsMore || !found || key.StaysHere
		}
	}
	if !needsMore || p.Relay == nil {
		return
	}
	p.relay = p.Relay()
	if (p.relay != NoRelay && p.mode == ModeUnicode) || (p.relay == RelaysSymbols && p.mode == ModeUS) {
		p.mode = ModeKeys
	}
}

func (p *planner) borrowMissing(sequence keys.Sequence) (err error) {
	var missing []Symbol
	for _, stroke := range sequence {
		for s := range symbolsOf(stroke) {
			if s.Key == "" && unicode.IsControl(s.Character) {
				return refusal.New(refusal.UnsafeText, "the text holds a control character", "write keys by name, as in {ENTER}")
			}
			_, isNamed := NamedKeys[s.Key]
			mayBorrow := isNamed || (s.Key == "" && p.mode != ModeKeys && p.mode != ModeUS)
			if _, found := p.realKey(s); !found && mayBorrow && !slices.Contains(missing, s) {
				missing = append(missing, s)
			}
		}
	}
	if len(missing) > 0 && p.Borrow != nil && p.relay == NoRelay {
		p.borrowed, err = p.Borrow(missing)
	}
	return err
}

func (p *planner) usesNumpad(s Symbol) bool {
	return p.mode == ModeNumpad && s.Character >= '0' && s.Character <= '9' && !p.NoNumpad
}

func (p *planner) realKey(s Symbol) (found Press, ok bool) {
	us := usKeymaps[p.CapsLock]
	switch named, isNamed := NamedKeys[s.Key]; {
	case isNamed:
		found.Position = p.place(named.Position)
	case len(s.Key) == 1:
		// Shortcuts go by the letter; where the layout has no such letter, programs go by its US place.
		found = p.Letters[rune(s.Key[0])]
		if found.Position == 0 || p.mode == ModeUS || !p.arrives(found) {
			found = us.Letters[rune(s.Key[0])]
		}
	case s.Key != "":
	case p.usesNumpad(s):
		found.Position = NumpadKeys[s.Character-'0']
	case p.mode == ModeUS:
		found = us.Characters[s.Character]
		found.FollowsCaps = unicode.IsLetter(s.Character)
	case p.mode != ModeUnicode || p.Borrow == nil:
		found = p.Characters[s.Character]
	}
	if found.FollowsCaps && p.ConfirmCaps != nil && !p.askedCaps {
		p.askedCaps = true
		p.capsDoubt = p.ConfirmCaps()
	}
	return found, found.Position != 0 && p.arrives(found) && (!found.FollowsCaps || p.capsDoubt == nil)
}

func (p *planner) arrives(key Press) bool {
	switch p.relay {
	case RelaysPositions:
		return !key.StaysHere
	case RelaysSymbols:
		return key.Locks == Locks{}
	default:
		return true
	}
}

func (p *planner) add(s Symbol, modifiers keys.Modifiers) error {
	key, found := p.realKey(s)
	if !found {
		key, found = p.borrowed[s]
		if !found {
			return p.cannotType(s)
		}
	}
	var held []Position
	for i, usual := range []Position{CtrlKey, AltKey, ShiftKey, WinKey} {
		if modifiers&(1<<i) != 0 || (usual == ShiftKey && key.Shift) {
			held = append(held, p.place(usual))
		}
	}
	if key.AltGr {
		held = append(held, p.AltGr...)
	}
	if slices.Contains(held, 0) {
		return refusal.New(refusal.MissingKey, "the keyboard layout lacks a modifier key that the rule needs",
			"check the layout's options")
	}
	stroke := keystroke{mayMoveFocus: s.Key != "", isText: s.Key == "" || (s.Key == keys.Space && modifiers == 0)}
	stroke.down, stroke.up = p.plan.addEvents(held, key, s.Character)
	p.plan.keystrokes = append(p.plan.keystrokes, stroke)
	p.plan.togglesNumLock = p.plan.togglesNumLock || (p.usesNumpad(s) && !p.NumLock)
	p.plan.needsDelay = p.plan.needsDelay || key.NeedsDelay
	return nil
}

// addEvents presses the modifiers and then the key, and lets go of them in the opposite order.
func (p *plan) addEvents(held []Position, key Press, character rune) (down, up []Event) {
	first := len(p.events)
	for _, modifier := range held {
		p.events = append(p.events, Event{Position: modifier, Down: true, Locks: key.Locks})
	}
	p.events = append(p.events, Event{Position: key.Position, Down: true, Character: character, Locks: key.Locks})
	down = p.events[first:]
	for _, e := range slices.Backward(down) {
		e.Down = false
		p.events = append(p.events, e)
	}
	return down, p.events[first+len(down):]
}

func (p *planner) cannotType(s Symbol) error {
	switch {
	case s.Key != "":
		return refusal.New(refusal.MissingKey, fmt.Sprintf("this keyboard has no %.20s key", s.Key),
			"use another in the rule")
	case p.capsDoubt != nil:
		return p.capsDoubt
	case p.mode == ModeUS:
		return refusal.New(refusal.MissingKey, "the text has a character that a US keyboard lacks", `set mode = "auto"`)
	case p.relay != NoRelay:
		return refusal.New(refusal.MissingKey,
			"the focus is in a window onto another computer, and the text has a character that would not arrive there",
			`make a Latin layout the first one on both computers and switch to it, or set mode = "us" if the other one's is US`)
	case p.Borrow != nil:
		return refusal.New(refusal.MissingKey, "the text has a character that no key of the layout gives",
			`set mode = "auto", or switch the layout`)
	}
	return refusal.New(refusal.MissingKey, "the text has a character that no key of the layout is sure to give",
		"switch to a Latin layout, name it with layout in [keyboard], or let the rule type decimal digits")
}
