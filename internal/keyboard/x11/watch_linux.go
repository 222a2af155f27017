package x11

import (
	"cmp"
	"errors"
	"time"

	"github.com/jezek/xgb/xproto"

	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/keyboard/keys"
	"utrust-agent/internal/keyboard/xkb"
)

// Watch implements keyboard.Watcher.
func (x *display) Watch(keys.Sequence) error {
	x.focusDiffered = false
	x.heldModifiers = 0
	if x.recorder != nil {
		x.recorder.begin()
	}
	return nil
}

// expect notes the press that an event should cause.
func (x *display) expect(e keyboard.Event) {
	code := byte(e.Position + xkb.KeycodeOffset)
	if !e.Down {
		x.heldModifiers &^= x.serverMap.modifiers[code]
		return
	}
	if x.recorder != nil {
		group, caps := x.resolve(e.Locks, x.state.group)
		state := uint16(x.heldModifiers&xproto.ModMaskShift|caps) | uint16(group)<<groupShift
		x.recorder.checklist.Expect(keyPress{code, state})
	}
	x.heldModifiers |= x.serverMap.modifiers[code]
}

// Confirm implements keyboard.Watcher. Where a key follows, it leaves the server grabbed until that key's Send, so that
// no program can move the focus or type in between.
func (x *display) Confirm(keyFollows bool) error {
	// Xwayland may pass keys through its compositor, from which they come back a moment later.
	const latePoll = 10 * time.Millisecond
	for deadline := time.Now().Add(keyboard.RepeatTime); ; time.Sleep(latePoll) {
		err := x.confirmOnce(keyFollows)
		if err == nil {
			return nil
		}
		x.raw.add(requestUngrabServer, 0)
		_, sendErr := x.raw.send()
		if sendErr != nil || !errors.Is(err, keyboard.ErrKeysMissing) || time.Now().After(deadline) {
			return err
		}
	}
}

func (x *display) confirmOnce(keyFollows bool) error {
	if keyFollows {
		x.raw.add(requestGrabServer, 0)
	}
	if x.recorder != nil {
		x.recorder.addMarker()
	}
	focus, err := x.raw.sync()
	switch {
	case err != nil:
		return err
	case x.focusDiffered || (keyFollows && focus != x.focus):
		return keyboard.ErrFocusMoved
	case x.recorder == nil:
		return nil
	}
	return cmp.Or(x.recorder.readToMarker(), x.recorder.checklist.Err(keyFollows))
}

// Finish implements keyboard.Finisher.
func (x *display) Finish() {
	x.midNumber = false
	if x.recorder != nil && x.recorder.recording {
		_ = x.recorder.end() // the next tap skips what is left unread
	}
}
