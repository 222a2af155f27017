package x11

import (
	"errors"
	"slices"

	"github.com/jezek/xgb/xproto"

	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/keyboard/xkb"
	"utrust-agent/internal/refusal"
)

// Send holds other programs' requests back while the keys go out, so that the focus which it reads is theirs.
func (x *display) Send(events []keyboard.Event) error {
	x.midNumber = true
	defer x.spare.noteUse()
	focus, err := x.sendGrabbed(events)
	hasText := slices.ContainsFunc(events, func(e keyboard.Event) bool { return e.Down && e.Character != 0 })
	x.focusDiffered = x.focusDiffered || (hasText && focus != x.focus)
	return err
}

// sendGrabbed changes accessibility settings, group and Caps Lock in the same write as the keys, and puts them back in
// it too. No other program sees them changed, and a crash cannot leave them so.
func (x *display) sendGrabbed(events []keyboard.Event) (xproto.Window, error) {
	x.raw.add(requestGrabServer, 0)
	focusRequest := x.raw.add(requestInputFocus, 0)
	controls := x.controls.forTyping(events[len(events)-1].Down)
	x.xkb.changeControls(x.raw, x.controls, controls)
	var locks keyboard.Locks
	for _, e := range events {
		x.changeLocks(locks, e.Locks)
		locks = e.Locks
		x.expect(e)
		x.addKey(byte(e.Position+xkb.KeycodeOffset), e.Down)
	}
	x.changeLocks(locks, keyboard.Locks{})
	x.xkb.changeControls(x.raw, controls, x.controls)
	x.raw.add(requestUngrabServer, 0)
	last, err := x.raw.send()
	if err != nil {
		return 0, err
	}
	focus, err := x.awaitFocus(focusRequest)
	if err == nil {
		_, err = x.awaitFocus(last)
	}
	return focus, err
}

// awaitFocus has no timeout: the keys are out, and a frozen server types them when it wakes.
func (x *display) awaitFocus(request uint16) (xproto.Window, error) {
	for {
		if focus, err := x.raw.focusReply(request); !errors.Is(err, errFrozen) {
			return focus, err
		}
	}
}

func (x *display) addKey(code byte, down bool) {
	kind := byte(xproto.KeyRelease)
	if down {
		kind = xproto.KeyPress
	}
	x.raw.add(x.xtest, xtestFakeInput, []byte{kind, code, 31: 0}...)
}

// resolve returns the group and the Caps Lock bit that hold under a departure from the observed ones.
func (x *display) resolve(locks keyboard.Locks, usualGroup byte) (group, caps byte) {
	group, caps = usualGroup, x.state.locked&xproto.ModMaskLock
	if locks.Group != 0 {
		group = locks.Group - 1
	}
	if locks.CapsOff {
		caps = 0
	}
	return group, caps
}

func (x *display) changeLocks(from, to keyboard.Locks) {
	if from != to {
		group, caps := x.resolve(to, x.state.lockedGroup)
		x.xkb.lock(x.raw, group, caps)
	}
}

// Wake implements keyboard.Waker. A screen saver grabs the keyboard as a locker does, but goes at the first key. The
// key is one that no keyboard has.
func (x *display) Wake(refused refusal.Code) bool {
	if refused != refusal.KeyboardGrabbed {
		return false
	}
	x.addKey(xkb.KeycodeOffset, true)
	x.addKey(xkb.KeycodeOffset, false)
	_, err := x.raw.sync()
	return err == nil
}

// releaseStuckKeys lets go of what XTEST has down. An agent that was killed during key_hold leaves its key repeating.
func (x *display) releaseStuckKeys() {
	const queryDeviceState, firstKeys, keyClass = 30, 36, 0
	opcode, err := extensionOpcode(x.conn, "XInputExtension")
	if err != nil || x.xkb.typing == xkbCoreKeyboard {
		return
	}
	state, err := askOnce(x.conn, opcode, queryDeviceState, byte(x.xkb.typing), 0, 0, 0)
	if err != nil || len(state) < firstKeys+32 || state[shortestPacket] != keyClass {
		return
	}
	for code := range 256 {
		if state[firstKeys+code/8]&(1<<(code%8)) != 0 {
			x.addKey(byte(code), false)
		}
	}
	_, _ = x.raw.sync() // a failure shows again at the first tap
}
