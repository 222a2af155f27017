package gnome

import (
	"cmp"
	"time"

	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/keyboard/ime"
	"utrust-agent/internal/keyboard/xkb"
	"utrust-agent/internal/refusal"
	"utrust-agent/internal/sys/bus"
)

// The shell passes each key to ibus, and on to the program only when ibus has answered, but applies Shift at once. So a
// key should have been answered before the next event. Where our engine cannot tell, a pause has to do.
const (
	answeredPause = 4 * time.Millisecond
	blindPause    = 10 * time.Millisecond
	// modifierPause is for the keys whose modifiers cannot be avoided: chords, and the modes that want real keys.
	modifierPause = 40 * time.Millisecond
	// probeTimeout is how long a key may take to reach our engine, before no text field is taken to have the focus.
	probeTimeout = 250 * time.Millisecond
	// focusTime lets a program move the focus after a named key.
	focusTime = 150 * time.Millisecond
)

// shellIBus is ibus as the shell uses it, where our engine also shows how far the keys have come.
type shellIBus struct {
	*mutter
	ibus *ime.IBus
}

// InputMethod implements keyboard.IMEAware.
func (m *mutter) InputMethod() (keyboard.InputMethod, error) {
	method, err := m.finder.InputMethod()
	if ibus, isIBus := method.(*ime.IBus); isIBus {
		return shellIBus{m, ibus}, nil
	}
	return method, err
}

// Suspend implements keyboard.InputMethod.
func (s shellIBus) Suspend() (func() error, error) {
	putBack, err := s.ibus.TakeOver()
	if err != nil {
		return nil, err
	}
	back := func() error {
		s.field = nil
		s.probeCame = nil
		return putBack()
	}
	if err := s.findField(s.ibus.Engine); err != nil {
		return nil, cmp.Or(err, back())
	}
	return back, nil
}

// findField taps Shift. If that reaches our engine, a text field has the focus, and the modifiers in force come with
// it.
func (m *mutter) findField(engine *ime.Engine) error {
	const rightShift = 0xFFE2
	const control, alt, super = 1 << 2, 1 << 3, 1 << 6
	before := engine.KeyCount().ModifierPresses
	// Mutter drops the press of a key that a person holds, so each Shift has its turn.
	for _, shift := range []uint32{xkb.KeysymShift, rightShift} {
		for _, down := range []bool{true, false} {
			if err := m.notify(keyOf(shift), down); err != nil {
				return err
			}
		}
	}
	came := func(now ime.KeyCount) bool { return now.ModifierPresses > before }
	m.probeCame = func() bool { return came(engine.KeyCount()) }
	if !engine.Await(came, probeTimeout) {
		return nil
	}
	if engine.KeyCount().Modifiers&(control|alt|super) != 0 {
		return keyboard.ErrKeyHeld
	}
	m.field = engine
	time.Sleep(blindPause)
	return nil
}

// Drain implements keyboard.IMEAware.
func (m *mutter) Drain() error {
	if m.field == nil {
		time.Sleep(focusTime)
	}
	return nil
}

func (m *mutter) notify(key keyboard.Position, down bool) error {
	method := "NotifyKeyboardKeycode"
	number, isSymbol := keysymOf(key)
	if isSymbol {
		method = "NotifyKeyboardKeysym"
	}
	if err := m.session.Call(method, number, down).Err; err != nil {
		return lost(err)
	}
	return nil
}

func (m *mutter) Send(events []keyboard.Event) error {
	var text []rune
	for _, e := range events {
		// A program may take text before keys that were sent earlier, so a number goes wholly one way.
		if character := textOf(e); m.sendsText && character != 0 && (m.field != nil || e.Character != 0) {
			if e.Down {
				text = append(text, character)
			}
			continue
		}
		if err := m.commit(text); err != nil {
			return err
		}
		text = nil
		if err := m.press(e); err != nil {
			return err
		}
	}
	return m.commit(text)
}

func textOf(e keyboard.Event) rune {
	if e.Position == keyOf(' ') {
		return ' '
	}
	return e.Character
}

func (m *mutter) commit(text []rune) error {
	switch {
	case text == nil:
		return nil
	case m.field == nil:
		return errNoField
	}
	defer time.Sleep(blindPause)
	return m.field.Commit(string(text))
}

var (
	errKeyLost = refusal.New(refusal.FocusMoved, "a key did not reach the text field",
		"let go of all keys, click the right field, and tap again")
	errTooBusy    = refusal.New(refusal.TypingFailed, "the desktop is too busy to take keys in order", "tap again")
	errKeyChanged = refusal.New(refusal.KeyHeld, "a key gave another character than it should, as when Shift is held",
		"let go of all keys, and tap again")
)

// press leaves no key down when it fails, since the session then ends.
func (m *mutter) press(e keyboard.Event) error {
	if m.field == nil && m.probeCame != nil && m.probeCame() {
		return errTooBusy
	}
	if e.Character == 0 && e.Down {
		defer time.Sleep(modifierPause)
		return m.notify(e.Position, e.Down)
	}
	if m.field == nil || e.Character == 0 {
		defer time.Sleep(blindPause)
		return m.notify(e.Position, e.Down)
	}
	before := m.field.KeyCount()
	if _, isSymbol := keysymOf(e.Position); isSymbol && e.Down {
		m.field.Expect(e.Character)
	}
	if err := m.notify(e.Position, e.Down); err != nil || !e.Down {
		return err
	}
	if !m.field.Await(func(now ime.KeyCount) bool { return now.Presses > before.Presses }, bus.Timeout) {
		return errKeyLost
	}
	if m.field.KeyCount().Surprises > before.Surprises {
		return errKeyChanged
	}
	time.Sleep(m.keyPause)
	return nil
}
