package gnome

import (
	"strings"
	"sync"
	"time"

	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/keyboard/ime"
	"utrust-agent/internal/keyboard/xkb"
)

// The probe keys have no symbol in any layout. One that reaches our engine shows that a text field has the focus.
const probeKey, secondProbeKey keyboard.Position = 240, 222

// The modifiers, as in an X11 state.
const (
	shiftMask, ctrlMask, altMask, superMask = 1 << 0, 1 << 2, 1 << 3, 1 << 6
	chordMask                               = ctrlMask | altMask | superMask
)

// press is what is compared of a key. One of its first three fields is set, by the way that the key was sent.
type press struct {
	character    rune
	keysym, code uint32
	modifiers    uint32
}

// like describes a key in the same terms as p.
func (p press) like(key ime.Key) press {
	modifiers := key.State & (shiftMask | chordMask)
	switch {
	case p.character != 0:
		return press{character: xkb.Character(key.Keysym), modifiers: modifiers &^ shiftMask}
	case p.keysym != 0:
		return press{keysym: key.Keysym, modifiers: modifiers}
	}
	return press{code: key.Code, modifiers: modifiers}
}

// fieldState is what our engine has seen during one tap.
type fieldState struct {
	checklist keyboard.Checklist[press]
	// probing is set until a probe arrives, which sets found, and gives the modifiers that are in force.
	probing, found bool
	modifiers      uint32
	// inChord is set while a chord is under way. The shell keeps some for itself, so none is compared.
	inChord bool
	// ownModifiers counts the presses of modifiers that we have caused, and that have yet to arrive.
	ownModifiers int
	// down is the code of our key that has not come up yet, or zero.
	down uint32
	// lostFocus is set when the probed field loses the focus, and withheld when a key of ours was then kept back.
	lostFocus, withheld bool
	// abandoned is set once the tap has failed. Its keys that are still under way are kept back.
	abandoned bool
	// committed is the last text that was sent as such. answered is set once the program has shown that it took it, or
	// some key.
	committed string
	answered  bool
}

// fieldWatch is the ime.Listener of our engine.
type fieldWatch struct {
	mu sync.Mutex
	fieldState
	changed chan struct{}
}

func newFieldWatch() *fieldWatch { return &fieldWatch{changed: make(chan struct{}, 1)} }

func (w *fieldWatch) update(change func(*fieldState)) {
	w.mu.Lock()
	defer w.mu.Unlock()
	change(&w.fieldState)
	select {
	case w.changed <- struct{}{}:
	default:
	}
}

func (w *fieldWatch) state() fieldState {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.fieldState
}

// await reports false after a timeout.
func (w *fieldWatch) await(timeout time.Duration, holds func(fieldState) bool) bool {
	for overdue := time.After(timeout); !holds(w.state()); {
		select {
		case <-w.changed:
		case <-overdue:
			return holds(w.state())
		}
	}
	return true
}

func (w *fieldWatch) OnKey(key ime.Key) (verdict ime.Verdict) {
	w.update(func(s *fieldState) { verdict = s.judge(key) })
	return verdict
}

func (w *fieldWatch) OnFocusOut() {
	w.update(func(s *fieldState) { s.lostFocus, s.withheld = true, s.withheld || s.down != 0 })
}

func (w *fieldWatch) OnCursorMoved() {
	w.update(func(s *fieldState) { s.answered = s.answered || s.found })
}

func (w *fieldWatch) OnFieldText(text string) {
	w.update(func(s *fieldState) {
		s.answered = s.answered || (s.committed != "" && strings.Contains(text, s.committed))
	})
}

func isModifier(keysym uint32) bool {
	const firstModifier, lastModifier = 0xFFE1, 0xFFEE
	return keysym == xkb.KeysymLevel3 || (keysym >= firstModifier && keysym <= lastModifier)
}

// judge lets a person's keys pass. Ours pass only while all is as planned, which holds back an Enter that was sent just
// before something went wrong.
func (s *fieldState) judge(key ime.Key) ime.Verdict {
	switch isDown := s.down != 0 && key.Code == s.down; {
	case key.Code == uint32(probeKey) || key.Code == uint32(secondProbeKey):
		if s.probing && !key.Released {
			s.probing, s.found, s.lostFocus = false, true, false
			s.modifiers, s.ownModifiers = key.State, 0
		}
		return ime.Swallow
	case isDown && key.Released:
		s.down = 0
		return ime.Pass
	case isDown:
		return ime.Swallow // Mutter repeats a key whose release is late
	case key.Released || !s.found:
		return ime.Pass
	// Anyone else's is a difference, since it also changes the keys that have passed here and not yet the shell.
	case isModifier(key.Keysym) && s.ownModifiers > 0:
		s.ownModifiers--
		return ime.Pass
	case s.inChord:
		return ime.Pass
	case !s.checklist.See(s.checklist.Next().like(key)):
		return ime.Pass
	}
	s.down = key.Code
	if s.checklist.Differs() || s.lostFocus || s.abandoned {
		s.withheld = true
		return ime.Swallow
	}
	return ime.PassWithRelease
}

// err is the result of Confirm. The last key may well move the focus.
func (s fieldState) err(keyFollows bool) error {
	if s.lostFocus && (keyFollows || s.withheld || s.checklist.Due() > 0) {
		return keyboard.ErrFocusMoved
	}
	return s.checklist.Err(keyFollows)
}
