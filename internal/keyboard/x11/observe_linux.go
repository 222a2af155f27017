package x11

import (
	"bytes"
	"cmp"
	"hash/maphash"
	"slices"
	"time"

	"github.com/jezek/xgb"
	"github.com/jezek/xgb/xproto"

	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/keyboard/ime"
	"utrust-agent/internal/keyboard/xkb"
	"utrust-agent/internal/refusal"
)

// inquiry is the questions of one look at the desktop, by the numbers of their requests. They share one round trip.
type inquiry struct {
	began                                time.Time
	keymap, state, grab, keysDown, focus uint16
	hasKeymap                            bool
	ibus                                 ime.Address
}

// earlyLookLasts is less than a person needs to see a change of the desktop, or to make one.
const earlyLookLasts = 10 * time.Millisecond

// LookAhead implements keyboard.Forewarned. It asks nothing more of a server that is behind.
func (x *display) LookAhead() {
	x.early = nil
	if x.line.catchUp() {
		x.early, _ = x.beginInquiry() // a lost connection shows again at the look itself
	}
}

func (x *display) beginInquiry() (*inquiry, error) {
	s := &inquiry{began: time.Now(), hasKeymap: x.line.keymapChanged}
	if s.hasKeymap {
		s.keymap = x.xkb.requestKeymap(x.line)
	}
	s.state = x.xkb.requestState(x.line)
	// The server reports another's grab before it finds that our window cannot have one.
	grabBody := []byte{8: xproto.GrabModeAsync, 9: xproto.GrabModeAsync, 11: 0}
	xgb.Put32(grabBody, uint32(x.unmapped))
	s.grab = x.line.add(requestGrabKeyboard, 0, grabBody...)
	s.keysDown = x.line.add(requestQueryKeymap, 0)
	var err error
	if s.focus, err = x.line.send(); err != nil {
		return nil, err
	}
	s.ibus = ime.FindAddress()
	return s, nil
}

type serverAnswer struct {
	state            xkbState
	focus            xproto.Window
	grabbed, keyDown bool
}

func (x *display) finishInquiry(s *inquiry) (seen serverAnswer, _ error) {
	if s.hasKeymap {
		reply, err := x.line.reply(s.keymap)
		if err == nil {
			err = x.takeKeymap(reply)
		}
		if err != nil {
			return seen, err
		}
	}
	var replies [4][]byte
	for i, request := range []uint16{s.state, s.grab, s.keysDown, s.focus} {
		var err error
		if replies[i], err = x.line.reply(request); replies[i] == nil {
			return seen, cmp.Or(err, keyboard.ErrDisconnected)
		}
	}
	state := replies[0]
	grab := replies[1]
	keysDown := replies[2][8:]
	focus := replies[3]
	x.Address = &s.ibus
	return serverAnswer{
		state: parseState(state), focus: xproto.Window(xgb.Get32(focus[8:])), grabbed: grab[1] == xproto.GrabStatusAlreadyGrabbed,
		keyDown: slices.ContainsFunc(keyboard.TypingKeys, func(position keyboard.Position) bool {
			code := position + xkb.KeycodeOffset
			return keysDown[code/8]&(1<<(code%8)) != 0
		}),
	}, nil
}

func (x *display) takeKeymap(reply []byte) error {
	if len(reply) < 40 {
		return keyboard.ErrDisconnected
	}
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
	x.line.keymapChanged = false
	return nil
}

// look uses an early inquiry once, and only while it is fresh. The server tells of a change of the keymap before it
// answers any later question, so the keymap that is kept is as fresh as the answers.
func (x *display) look() (seen serverAnswer, err error) {
	const mostInquiries = 4
	s := x.early
	x.early = nil
	for range mostInquiries {
		if s == nil || time.Since(s.began) > earlyLookLasts {
			if s, err = x.beginInquiry(); err != nil {
				return seen, err
			}
		}
		if seen, err = x.finishInquiry(s); err != nil || !x.line.keymapChanged {
			return seen, err
		}
		s = nil
	}
	return seen, keyboard.Passing(refusal.LayoutChanged, "the keyboard layout keeps changing", "tap again")
}

// inTime gives up on a question to a frozen server.
func inTime[T any](ask func() T) (none T, _ error) {
	answer := make(chan T, 1)
	go func() { answer <- ask() }()
	select {
	case answered := <-answer:
		return answered, nil
	case <-time.After(patience):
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
	seen, err := x.look()
	reachable := true
	if midNumber := x.midNumber; err == nil && seen.grabbed {
		reachable, err = inTime(func() bool { return x.grabLetsKeysThrough(seen.focus, midNumber) })
	}
	switch {
	case err != nil:
		return keyboard.Observation{}, err
	case !reachable:
		return keyboard.Observation{}, keyboard.Passing(refusal.KeyboardGrabbed, "", "unlock or close it, and tap again")
	case seen.focus == xproto.InputFocusNone:
		return keyboard.Observation{}, keyboard.Passing(refusal.NoFocus, "", "click the field, and tap again")
	}
	if seen.state.locks() != x.state.locks() {
		x.cached = nil
	}
	x.state = seen.state
	x.focus = seen.focus
	const chordModifiers = xproto.ModMaskShift | xproto.ModMaskControl | xproto.ModMask1 | xproto.ModMask4
	return keyboard.Observation{
		Focus:   uint64(seen.focus),
		Layout:  maphash.Comparable(x.seed, [3]uint64{x.fingerprint, uint64(x.state.group), uint64(x.state.locked & xproto.ModMaskLock)}),
		KeyHeld: seen.keyDown || x.state.held != 0 || x.state.locked&chordModifiers != 0,
	}, nil
}
