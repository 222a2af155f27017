package keyboard

import (
	"context"
	"errors"
	"fmt"
	"time"

	"utrust-agent/internal/keys"
)

// device is the system's side of a back end.
type device interface {
	// observe returns the desk as it is now, or why keys sent to it would be lost.
	observe() (desk, error)
	// layout describes the keyboard as last observed.
	layout(Options) (*layout, error)
	// send returns once the system has taken the events.
	send([]event) error
	close()
}

// desk is what must not change while a number is typed.
type desk struct {
	// focus stands for the window that gets the keys, and layout for the layout and Caps Lock. Only changes matter.
	focus, layout uint64
	modifierHeld  bool
}

// errDisconnected says that the device is dead, and must be opened again.
var errDisconnected = errors.New("the connection to the display was lost: check that the desktop is running")

// passingError is a state of the desk that refuses this tap, and is no fault in the set-up.
type passingError string

func (e passingError) Error() string { return string(e) }

// A person who holds Shift while tapping has usually let go within this time.
const modifierPatience, modifierPoll = time.Second, 10 * time.Millisecond

// A number that takes this many events is sent in parts, or the queues of evdev and Wayland would overflow.
const largestBurst, burstPause = 48, 8 * time.Millisecond

// burstLimited is a device whose readers drop events that come too fast.
type burstLimited interface{ limitsBursts() }

type typist struct {
	device  device
	options Options
	guard   func() error

	desk desk
	// pending are the events not yet sent. sent is set once any have been.
	pending []event
	sent    bool
}

// check overlooks what passes: whoever asks is often in an elevated terminal, with Shift or Enter just pressed.
func (t *typist) check() error {
	_, err := t.observe()
	if _, passing := errors.AsType[passingError](err); passing {
		return nil
	}
	if err == nil {
		_, err = t.device.layout(t.options)
	}
	return err
}

func (t *typist) typeSequence(ctx context.Context, sequence keys.Sequence) (err error) {
	if len(sequence) == 0 {
		return t.check()
	}
	if t.desk, err = t.awaitModifiers(ctx); err != nil {
		return err
	}
	l, err := t.device.layout(t.options)
	if err != nil {
		return err
	}
	p, err := makePlan(sequence, l, t.options.Mode)
	if err != nil {
		return err
	}
	var toggle []event
	if p.togglesNumLock {
		toggle = []event{{code: codeNumLock, down: true}, {code: codeNumLock}}
	}
	t.pending = toggle
	err = t.play(ctx, p.keystrokes)
	if err == nil || t.sent {
		t.pending = append(t.pending, toggle...)
		err = errors.Join(err, t.flush())
	}
	if err != nil && t.sent {
		return fmt.Errorf("%w: %w", ErrPartial, err)
	}
	return err
}

func (t *typist) observe() (desk, error) {
	if t.guard != nil {
		if err := t.guard(); err != nil {
			return desk{}, err
		}
	}
	return t.device.observe()
}

func (t *typist) awaitModifiers(ctx context.Context) (desk, error) {
	for deadline := time.Now().Add(modifierPatience); ; {
		now, err := t.observe()
		switch {
		case err != nil || !now.modifierHeld:
			return now, err
		case time.Now().After(deadline):
			return now, passingError("Shift, Ctrl, Alt or the Windows key is held or stuck, and would turn the number into shortcuts: let go of it, and tap again")
		}
		if err := sleep(ctx, modifierPoll); err != nil {
			return now, err
		}
	}
}

func sleep(ctx context.Context, length time.Duration) error {
	select {
	case <-ctx.Done():
		return errors.New("the agent is stopping: tap again once it is back")
	case <-time.After(length):
		return nil
	}
}

func (t *typist) flush() error {
	events := t.pending
	if t.pending = nil; len(events) == 0 {
		return nil
	}
	t.sent = true
	return t.device.send(events)
}

// play sends everything at once unless there are pauses. After each pause it looks at the desk again.
func (t *typist) play(ctx context.Context, keystrokes []keystroke) error {
	_, limited := t.device.(burstLimited)
	focusMayMove := false
	for i, stroke := range keystrokes {
		pause := stroke.pause
		if i > 0 && pause == 0 {
			pause = t.options.KeyDelay
		}
		if limited && pause == 0 && len(t.pending)+2*len(stroke.down) > largestBurst {
			pause = burstPause
		}
		if pause > 0 || (i > 0 && t.options.KeyHold > 0) {
			if err := t.rest(ctx, pause, focusMayMove); err != nil {
				return err
			}
			focusMayMove = focusMayMove && stroke.pause > 0
		}
		if err := t.strike(stroke); err != nil {
			return err
		}
		focusMayMove = focusMayMove || stroke.mayMoveFocus
	}
	return nil
}

// strike cannot be cancelled, so that no key stays down.
func (t *typist) strike(stroke keystroke) (err error) {
	t.pending = append(t.pending, stroke.down...)
	if t.options.KeyHold > 0 && len(stroke.down) > 0 {
		err = t.flush()
		time.Sleep(t.options.KeyHold)
	}
	t.pending = append(t.pending, stroke.up...)
	return err
}

func (t *typist) rest(ctx context.Context, pause time.Duration, focusMayMove bool) error {
	if err := t.flush(); err != nil {
		return err
	}
	if err := sleep(ctx, pause); err != nil {
		return err
	}
	now, err := t.awaitModifiers(ctx)
	switch {
	case err != nil:
		return err
	case now.focus != t.desk.focus && !focusMayMove:
		return errors.New("the focus moved to another window: click the right field, and tap again")
	case now.layout != t.desk.layout:
		return errors.New("the keyboard layout or Caps Lock changed: tap again")
	}
	t.desk = now
	return nil
}
