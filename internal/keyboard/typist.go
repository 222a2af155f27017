package keyboard

import (
	"cmp"
	"context"
	"errors"
	"time"

	"utrust-agent/internal/keyboard/keys"
	"utrust-agent/internal/refusal"
)

// A person who holds a key while tapping has usually let go within this time.
const releaseTimeout, keyPoll = time.Second, 10 * time.Millisecond

// slowKeyDelay is the pause between keys at which Tk keeps up with a keymap that has just changed. Windows 11's Notepad
// needs 20 ms between characters that are sent as such.
const slowKeyDelay = 30 * time.Millisecond

// focusPause lets the focus move after a named key, so that only_in is held against the window that it moves to.
const focusPause = 50 * time.Millisecond

// ErrKeyHeld says that a person's key would get in among ours.
var ErrKeyHeld = Transient(refusal.KeyHeld,
	"a key is held or stuck, and would change the number or turn it into shortcuts",
	"let go of it, and tap again")

// AwaitRelease waits until held reports no key. After a timeout it returns ErrKeyHeld.
func AwaitRelease(ctx context.Context, held func() (bool, error)) error {
	for deadline := time.Now().Add(releaseTimeout); ; {
		isHeld, err := held()
		switch {
		case err != nil || !isHeld:
			return err
		case time.Now().After(deadline):
			return ErrKeyHeld
		}
		if err := sleep(ctx, keyPoll); err != nil {
			return err
		}
	}
}

// A number that takes this many events is sent in parts, or the queues of evdev and Wayland would overflow.
const largestBurst, burstPause = 48, 8 * time.Millisecond

// TypeOn types a sequence through a device, whole or not at all. With no keys it checks the set-up.
// The guard, which may be nil, is asked at each look at the desktop whether typing is allowed.
func TypeOn(ctx context.Context, d Device, sequence keys.Sequence, options Options, guard func() error) error {
	if finisher, wantsToKnow := d.(Finisher); wantsToKnow {
		defer finisher.Finish()
	}
	return (&typist{device: d, options: options, guard: guard}).typeSequence(ctx, sequence)
}

type typist struct {
	device  Device
	options Options
	guard   func() error

	seen Observation
	// pending are the events not yet sent. sent is set once any have been.
	pending   []Event
	sent      bool
	imeBypass imeBypass
}

// check tests the set-up without typing. It ignores transient errors, since whoever asks is often in an elevated
// terminal, with Shift or Enter just pressed.
func (t *typist) check() error {
	if _, canSee := t.device.(FocusReporter); !canSee && len(t.options.OnlyIn) > 0 {
		return ErrFocusUnknown
	}
	_, err := t.observe()
	if _, transient := errors.AsType[transientError](err); transient {
		return nil
	}
	if err == nil {
		_, err = t.device.Keymap(t.options)
	}
	return err
}

func (t *typist) typeSequence(ctx context.Context, sequence keys.Sequence) (err error) {
	if len(sequence) == 0 {
		return t.check()
	}
	if t.seen, err = t.awaitNoKeyHeld(ctx); err != nil {
		return err
	}
	err = t.beginBypass(ctx, sequence)
	if err == nil {
		err = t.planAndPlay(ctx, sequence)
	}
	err = cmp.Or(err, t.resumeIME())
	if err != nil && t.sent {
		return Partial(err)
	}
	return err
}

func (t *typist) planAndPlay(ctx context.Context, sequence keys.Sequence) error {
	keymap, err := t.device.Keymap(t.options)
	if err != nil {
		return err
	}
	p, err := makePlan(sequence, keymap, t.options.Mode)
	if err != nil {
		return err
	}
	if err := CheckStart(ctx); err != nil {
		return err
	}
	if p.needsDelay {
		t.options.KeyDelay = max(t.options.KeyDelay, slowKeyDelay)
	}
	var toggle []Event
	if p.togglesNumLock {
		toggle = []Event{{Position: NumLockKey, Down: true}, {Position: NumLockKey}}
	}
	t.pending = append(make([]Event, 0, len(p.events)), toggle...)
	err = t.play(ctx, p.keystrokes)
	if err != nil && !t.sent {
		t.pending = nil
		return err
	}
	t.pending = append(t.pending, toggle...)
	return cmp.Or(err, t.flush())
}

func (t *typist) observe() (Observation, error) {
	if t.guard != nil {
		if err := t.guard(); err != nil {
			return Observation{}, err
		}
	}
	now, err := t.device.Observe()
	if err == nil {
		err = checkWindow(t.device, t.options.OnlyIn)
	}
	return now, err
}

func (t *typist) awaitNoKeyHeld(ctx context.Context) (now Observation, _ error) {
	err := AwaitRelease(ctx, func() (_ bool, err error) {
		now, err = t.observe()
		return now.KeyHeld, err
	})
	return now, err
}

func sleep(ctx context.Context, length time.Duration) error {
	select {
	case <-ctx.Done():
		return errStopped
	case <-time.After(length):
		return nil
	}
}

func (t *typist) flush() error {
	events := t.pending
	t.pending = nil
	if len(events) == 0 {
		return nil
	}
	t.sent = true
	return t.device.Send(events)
}

// play sends everything at once unless there are pauses. After each pause it looks at the desktop again.
func (t *typist) play(ctx context.Context, keystrokes []keystroke) error {
	_, limited := t.device.(BurstLimited)
	focusMayMove := false
	for i, stroke := range keystrokes {
		pause := stroke.pause
		if i > 0 && pause == 0 {
			pause = t.options.KeyDelay
		}
		if limited && pause == 0 && len(t.pending)+2*len(stroke.down) > largestBurst {
			pause = burstPause
		}
		if focusMayMove && len(t.options.OnlyIn) > 0 {
			pause = max(pause, focusPause)
		}
		tookTime, err := t.switchIME(stroke)
		if err != nil {
			return err
		}
		if tookTime || pause > 0 || (i > 0 && t.options.KeyHold > 0) {
			if err := t.pauseAndCheck(ctx, pause, focusMayMove); err != nil {
				return err
			}
			focusMayMove = focusMayMove && stroke.pause > 0
		}
		if err := t.pressKey(stroke); err != nil {
			return err
		}
		focusMayMove = focusMayMove || stroke.mayMoveFocus
	}
	return nil
}

// pressKey presses and releases one key. It cannot be cancelled, so that no key stays down.
func (t *typist) pressKey(stroke keystroke) (err error) {
	t.pending = append(t.pending, stroke.down...)
	if t.options.KeyHold > 0 && len(stroke.down) > 0 {
		err = t.flush()
		time.Sleep(t.options.KeyHold)
	}
	t.pending = append(t.pending, stroke.up...)
	return err
}

func (t *typist) pauseAndCheck(ctx context.Context, pause time.Duration, focusMayMove bool) error {
	if err := t.flush(); err != nil {
		return err
	}
	if err := sleep(ctx, pause); err != nil {
		return err
	}
	now, err := t.awaitNoKeyHeld(ctx)
	switch err = cmp.Or(err, checkContext(ctx)); {
	case err != nil:
		return err
	case now.Focus != t.seen.Focus && !focusMayMove:
		return refusal.New(refusal.FocusMoved, "the focus moved to another window", "click the right field, and tap again")
	case now.Layout != t.seen.Layout:
		return refusal.New(refusal.LayoutChanged, "the keyboard layout or Caps Lock changed", "tap again")
	}
	t.seen = now
	return nil
}
