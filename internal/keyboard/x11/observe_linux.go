package x11

import (
	"bytes"
	"hash/maphash"
	"slices"
	"time"

	"github.com/jezek/xgb"
	"github.com/jezek/xgb/xproto"

	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/keyboard/xkb"
	"utrust-agent/internal/refusal"
)

// serverState is what the server says of the keyboard at one moment.
type serverState struct {
	state            xkbState
	controls         xkbControls
	focus            xproto.Window
	grabbed, keyDown bool
}

// queryOnce asks all its questions in one round trip.
func (x *display) queryOnce() (seen serverState, _ error) {
	needsKeymap := x.raw.keymapChanged
	var keymapRequest uint16
	if needsKeymap {
		keymapRequest = x.xkb.requestKeymap(x.raw)
	}
	stateRequest := x.xkb.requestState(x.raw)
	controlsRequest := x.xkb.requestControls(x.raw)
	// The server reports another's grab before it finds that our window cannot have one.
	grabBody := []byte{8: xproto.GrabModeAsync, 9: xproto.GrabModeAsync, 11: 0}
	xgb.Put32(grabBody, uint32(x.unmapped))
	grabRequest := x.raw.add(requestGrabKeyboard, 0, grabBody...)
	keysRequest := x.raw.add(requestQueryKeymap, 0)
	focusRequest, err := x.raw.send()
	reply := func(request uint16, length int) (packet []byte) {
		if err == nil {
			packet, err = x.raw.reply(request, length)
		}
		return packet
	}
	if needsKeymap {
		if keymap := reply(keymapRequest, 40); err == nil {
			err = x.takeKeymap(keymap)
		}
	}
	state := reply(stateRequest, shortestPacket)
	controls := reply(controlsRequest, controlsLength)
	grab := reply(grabRequest, shortestPacket)
	keysDown := reply(keysRequest, 40)
	focus := reply(focusRequest, shortestPacket)
	if err != nil {
		return seen, err
	}
	return serverState{
		state: parseState(state), controls: parseControls(controls), focus: xproto.Window(xgb.Get32(focus[8:])),
		grabbed: grab[1] == xproto.GrabStatusAlreadyGrabbed,
		keyDown: slices.ContainsFunc(keyboard.TypingKeys, func(position keyboard.Position) bool {
			code := position + xkb.KeycodeOffset
			return keysDown[8+code/8]&(1<<(code%8)) != 0
		}),
	}, nil
}

func (x *display) takeKeymap(reply []byte) error {
	// The header has a sequence number, which would make each reply differ.
	if raw := reply[8:]; !bytes.Equal(raw, x.rawMap) {
		keymap, err := parseServerMap(raw)
		if err != nil {
			return err
		}
		x.rawMap = raw
		x.serverMap = keymap
		x.fingerprint = keymap.fingerprint(x.seed)
		x.cached = nil
	}
	x.raw.keymapChanged = false
	return nil
}

// queryState asks again while the keymap changes. The server tells of such a change before it answers any later
// question, so the cached keymap is as fresh as the answers.
func (x *display) queryState() (seen serverState, err error) {
	const mostQueries = 4
	for range mostQueries {
		if seen, err = x.queryOnce(); err != nil || !x.raw.keymapChanged {
			return seen, err
		}
	}
	return seen, keyboard.Transient(refusal.LayoutChanged, "the keyboard layout keeps changing", "tap again")
}

// withTimeout runs a query to the server, and gives up if that is frozen.
func withTimeout[T any](ask func() T) (none T, _ error) {
	answer := make(chan T, 1)
	go func() { answer <- ask() }()
	select {
	case answered := <-answer:
		return answered, nil
	case <-time.After(timeout):
		return none, errFrozen
	}
}

// dropEvents keeps xgb's queue from filling up, which would stop its replies.
func (x *display) dropEvents() {
	for {
		if event, err := x.conn.PollForEvent(); event == nil && err == nil {
			return
		}
	}
}

func (x *display) Observe() (keyboard.Observation, error) {
	x.dropEvents()
	seen, err := x.queryState()
	reachable := true
	if midNumber := x.midNumber; err == nil && seen.grabbed {
		reachable, err = withTimeout(func() bool { return x.grabLetsKeysThrough(seen.focus, midNumber) })
	}
	switch {
	case err != nil:
		return keyboard.Observation{}, err
	case !reachable:
		return keyboard.Observation{}, keyboard.Transient(refusal.KeyboardGrabbed, "", "unlock or close it, and tap again")
	case seen.focus == xproto.InputFocusNone:
		return keyboard.Observation{}, keyboard.Transient(refusal.NoFocus, "", "click the field, and tap again")
	}
	if seen.state.locks() != x.state.locks() {
		x.cached = nil
	}
	x.state = seen.state
	x.controls = seen.controls
	x.focus = seen.focus
	const chordModifiers = xproto.ModMaskShift | xproto.ModMaskControl | xproto.ModMask1 | xproto.ModMask4
	return keyboard.Observation{
		Focus: uint64(seen.focus),
		Layout: maphash.Comparable(x.seed,
			[3]uint64{x.fingerprint, uint64(x.state.group), uint64(x.state.locked & xproto.ModMaskLock)}),
		KeyHeld: seen.keyDown || x.state.held != 0 || x.state.locked&chordModifiers != 0,
	}, nil
}
