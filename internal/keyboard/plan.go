package keyboard

import (
	"errors"
	"fmt"
	"slices"
	"time"
	"unicode"

	"utrust-agent/internal/keys"
)

// event is a key going down or up.
type event struct {
	code code
	down bool
	// character is what the key should give. With no code, it is sent as such.
	character rune
	state     lockState
}

// keystroke is one key with its modifiers, after which no key is down; or it is a pause.
type keystroke struct {
	down, up []event
	pause    time.Duration
	// mayMoveFocus is set for named keys and chords.
	mayMoveFocus bool
}

// plan is everything to press for one sequence.
type plan struct {
	keystrokes []keystroke
	// togglesNumLock says that Num Lock must be on for the keystrokes, and is not.
	togglesNumLock bool
}

type planner struct {
	*layout
	mode     Mode
	borrowed map[symbol]press
	plan     plan
}

// makePlan resolves every key before any is pressed. Its errors do not name characters, which are a card's number.
func makePlan(sequence keys.Sequence, l *layout, mode Mode) (plan, error) {
	p := planner{layout: l, mode: mode}
	if err := p.borrowMissing(sequence); err != nil {
		return plan{}, err
	}
	for _, stroke := range sequence {
		if stroke.Delay > 0 {
			p.plan.keystrokes = append(p.plan.keystrokes, keystroke{pause: stroke.Delay})
		}
		for _, s := range symbolsOf(stroke) {
			if err := p.add(s, stroke.Modifiers); err != nil {
				return plan{}, err
			}
		}
	}
	return p.plan, nil
}

func symbolsOf(stroke keys.Stroke) (symbols []symbol) {
	if stroke.Key != "" {
		return []symbol{{key: stroke.Key}}
	}
	for _, r := range stroke.Text {
		symbols = append(symbols, symbol{character: r})
	}
	return symbols
}

func (p *planner) borrowMissing(sequence keys.Sequence) (err error) {
	var missing []symbol
	for _, stroke := range sequence {
		for _, s := range symbolsOf(stroke) {
			if s.key == "" && unicode.IsControl(s.character) {
				return errors.New("the text holds a control character: write keys by name, as in {ENTER}")
			}
			_, isNamed := namedKeys[s.key]
			mayBorrow := isNamed || (s.key == "" && p.mode != ModeKeys && p.mode != ModeUS)
			if _, found := p.realKey(s); !found && mayBorrow && !slices.Contains(missing, s) {
				missing = append(missing, s)
			}
		}
	}
	if len(missing) > 0 && p.borrow != nil {
		p.borrowed, err = p.borrow(missing)
	}
	return err
}

func (p *planner) usesNumpad(s symbol) bool {
	return p.mode == ModeNumpad && s.character >= '0' && s.character <= '9' && !p.noNumpad
}

func (p *planner) realKey(s symbol) (found press, ok bool) {
	us := usLayouts[p.capsLock]
	switch named, isNamed := namedKeys[s.key]; {
	case isNamed:
		found.code = p.place(named.code)
	case len(s.key) == 1:
		// Shortcuts go by the letter; where the layout has no such letter, programs go by its US place.
		if found = p.letters[rune(s.key[0])]; found.code == 0 || p.mode == ModeUS {
			found = us.letters[rune(s.key[0])]
		}
	case s.key != "":
	case p.usesNumpad(s):
		found.code = numpadCodes[s.character-'0']
	case p.mode == ModeUS:
		found = us.characters[s.character]
	case p.mode != ModeUnicode || p.borrow == nil:
		found = p.characters[s.character]
	}
	return found, found.code != 0
}

func (p *planner) add(s symbol, modifiers keys.Modifiers) error {
	key, found := p.realKey(s)
	if !found {
		if key, found = p.borrowed[s]; !found {
			return p.cannotType(s)
		}
	}
	var held []code
	for i, usual := range []code{codeCtrl, codeAlt, codeShift, codeWin} {
		if modifiers&(1<<i) != 0 || (usual == codeShift && key.shift) {
			held = append(held, p.place(usual))
		}
	}
	if key.altGr {
		held = append(held, p.altGr...)
	}
	if slices.Contains(held, 0) {
		return errors.New("the keyboard layout lacks a modifier key that the rule needs: check the layout's options")
	}
	stroke := keystroke{mayMoveFocus: s.key != ""}
	for _, modifier := range held {
		stroke.down = append(stroke.down, event{code: modifier, down: true, state: key.state})
	}
	stroke.down = append(stroke.down, event{code: key.code, down: true, character: s.character, state: key.state})
	for _, e := range slices.Backward(stroke.down) {
		e.down = false
		stroke.up = append(stroke.up, e)
	}
	p.plan.keystrokes = append(p.plan.keystrokes, stroke)
	p.plan.togglesNumLock = p.plan.togglesNumLock || (p.usesNumpad(s) && !p.numLock)
	return nil
}

func (p *planner) cannotType(s symbol) error {
	switch {
	case s.key != "":
		return fmt.Errorf("this keyboard has no %.20s key: use another in the rule", s.key)
	case p.mode == ModeUS:
		return errors.New(`the text has a character that a US keyboard lacks: set mode = "auto"`)
	case p.borrow != nil:
		return errors.New(`the text has a character that no key of the layout gives: set mode = "auto", or switch the layout`)
	}
	return errors.New("the text has a character that no key of the layout is sure to give: switch to a Latin layout, " +
		"name it with layout in [keyboard], or let the rule type decimal digits")
}
