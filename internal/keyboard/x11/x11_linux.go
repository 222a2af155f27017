package x11

import (
	"bytes"
	"fmt"
	"hash/maphash"
	"io"
	"os"
	"slices"
	"time"

	"github.com/jezek/xgb"
	"github.com/jezek/xgb/xproto"

	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/keyboard/ime"
	"utrust-agent/internal/keyboard/xkb"
	"utrust-agent/internal/refusal"
)

// The requests that are sent in batches, and so written by hand.
const requestGrabKeyboard, requestInputFocus, requestQueryKeymap, xtestFakeInput = 31, 43, 44, 2

// patience is how long a frozen X server may keep a tap waiting.
const patience = 3 * time.Second

type display struct {
	ime.Finder
	conn *xgb.Conn
	root xproto.Window
	xkb  xkbExtension
	// xtest is that extension's opcode.
	xtest byte
	// unmapped is a window that is never shown, with which to test for another program's grab.
	unmapped xproto.Window
	spare    *spareKeys
	seed     maphash.Seed
	atoms    atoms
	// midNumber is set from the first keys of a tap until its end.
	midNumber bool

	// The last observation, and the layout made from it.
	state     xkbState
	focus     xproto.Window
	rawMap    []byte
	serverMap *serverMap
	cached    *keyboard.Keymap
}

func init() { xgb.Logger.SetOutput(io.Discard) }

// Open connects to the X server that DISPLAY names.
func Open() (keyboard.Device, error) {
	conn, err := xgb.NewConn()
	if err != nil {
		return nil, refusal.Wrap(refusal.NoDisplay, fmt.Errorf("cannot open the X display %q (%w)", os.Getenv("DISPLAY"), err),
			"run this from the desktop as its own user, or add --keyboard stdout")
	}
	x := &display{conn: conn, root: xproto.Setup(conn).DefaultScreen(conn).Root, seed: maphash.MakeSeed()}
	x.spare = &spareKeys{conn: conn}
	if x.xtest, err = extensionOpcode(conn, "XTEST"); err == nil {
		x.xkb, err = openXKB(conn)
	}
	if err == nil {
		x.atoms, err = internAtoms(conn)
	}
	if err == nil {
		x.unmapped, err = xproto.NewWindowId(conn)
	}
	if err == nil {
		err = xproto.CreateWindowChecked(conn, 0, x.unmapped, x.root, 0, 0, 1, 1, 0, xproto.WindowClassInputOnly, 0, 0, nil).Check()
	}
	if err != nil {
		conn.Close()
		return nil, refusal.Wrap(refusal.NoDisplay, fmt.Errorf("the X server lacks XTEST or XKEYBOARD (%w)", err),
			`enable them, or set backend = "uinput"`)
	}
	return x, nil
}

func (x *display) Close() {
	if x.spare.giveBack() {
		_, _ = xproto.GetInputFocus(x.conn).Reply() // waits until the server has done it
	}
	x.conn.Close()
	x.Finder.Close()
}

type serverAnswer struct {
	state   xkbState
	keymap  []byte
	focus   xproto.Window
	covered bool
	keyDown bool
	ibus    ime.Address
	err     error
}

// inTime gives up on a question to a frozen server.
func inTime[T any](ask func() T) (none T, _ error) {
	answer := make(chan T, 1)
	go func() { answer <- ask() }()
	select {
	case answered := <-answer:
		return answered, nil
	case <-time.After(patience):
		return none, refusal.New(refusal.NoDisplay, "the X server does not answer", "restart the desktop")
	}
}

// Observe fetches the keymap each time: it shares one round trip with the rest, and so can never be stale.
func (x *display) Observe() (keyboard.Observation, error) {
	midNumber := x.midNumber
	seen, err := inTime(func() serverAnswer { return x.ask(midNumber) })
	switch {
	case err != nil:
		return keyboard.Observation{}, err
	case seen.err != nil:
		return keyboard.Observation{}, keyboard.ErrDisconnected
	case seen.covered:
		return keyboard.Observation{}, keyboard.Passing(refusal.KeyboardGrabbed, "", "unlock or close it, and tap again")
	case seen.focus == xproto.InputFocusNone:
		return keyboard.Observation{}, keyboard.Passing(refusal.NoFocus, "", "click the field, and tap again")
	}
	if !bytes.Equal(seen.keymap, x.rawMap) {
		keymap, err := parseServerMap(seen.keymap)
		if err != nil {
			return keyboard.Observation{}, err
		}
		x.rawMap = seen.keymap
		x.serverMap = keymap
		x.cached = nil
	}
	if seen.state.locks() != x.state.locks() {
		x.cached = nil
	}
	x.state = seen.state
	x.focus = seen.focus
	x.Address = &seen.ibus
	const chordModifiers = xproto.ModMaskShift | xproto.ModMaskControl | xproto.ModMask1 | xproto.ModMask4
	return keyboard.Observation{
		Focus:   uint64(seen.focus),
		Layout:  maphash.Comparable(x.seed, [3]uint64{x.serverMap.fingerprint(x.seed), uint64(x.state.group), uint64(x.state.locked & xproto.ModMaskLock)}),
		KeyHeld: seen.keyDown || x.state.held != 0 || x.state.locked&chordModifiers != 0,
	}, nil
}

func (x *display) ask(midNumber bool) (seen serverAnswer) {
	for {
		if event, err := x.conn.PollForEvent(); event == nil && err == nil {
			break
		}
	}
	b := &batch{conn: x.conn}
	state := x.xkb.requestState(b)
	keymap := x.xkb.requestKeymap(b)
	// The server reports another's grab before it finds that our window cannot have one.
	grabBody := []byte{8: xproto.GrabModeAsync, 9: xproto.GrabModeAsync, 11: 0}
	xgb.Put32(grabBody, uint32(x.unmapped))
	grab := xproto.GrabKeyboardCookie{Cookie: b.add(requestGrabKeyboard, 0, true, grabBody...)}
	keysDown := xproto.QueryKeymapCookie{Cookie: b.add(requestQueryKeymap, 0, true)}
	last := sendBatch(b)
	seen.ibus = ime.FindAddress()
	focus, err := last.Reply()
	if err != nil || focus == nil {
		return serverAnswer{err: keyboard.ErrDisconnected}
	}
	seen.focus = focus.Focus
	seen.state, seen.err = readState(state)
	if seen.err == nil {
		seen.keymap, seen.err = readKeymap(keymap)
	}
	if down, err := keysDown.Reply(); err == nil && down != nil {
		seen.keyDown = slices.ContainsFunc(keyboard.TypingKeys, func(position keyboard.Position) bool {
			code := position + xkb.KeycodeOffset
			return down.Keys[code/8]&(1<<(code%8)) != 0
		})
	}
	if grabbed, err := grab.Reply(); err == nil && grabbed != nil && grabbed.Status == xproto.GrabStatusAlreadyGrabbed {
		seen.covered = !x.grabLetsKeysThrough(seen.focus, midNumber)
	}
	return seen
}

// sendBatch ends it with a question, whose answer shows that the server has handled it all.
func sendBatch(b *batch) xproto.GetInputFocusCookie {
	last := xproto.GetInputFocusCookie{Cookie: b.add(requestInputFocus, 0, true)}
	b.send()
	return last
}

func (x *display) Keymap(keyboard.Options) (*keyboard.Keymap, error) {
	if x.cached == nil {
		x.cached = x.serverMap.keymap(x.state, x.spare.holds)
		x.cached.Borrow = func(symbols []keyboard.Symbol) (map[keyboard.Symbol]keyboard.Press, error) {
			return x.spare.borrow(symbols, x.serverMap)
		}
		x.cached.Relay = x.relay
	}
	return x.cached, nil
}

// Finish implements keyboard.Finishing.
func (x *display) Finish() { x.midNumber = false }

// Send changes group and Caps Lock in the same stream as the keys, and puts them back before it returns.
func (x *display) Send(events []keyboard.Event) error {
	b := &batch{conn: x.conn}
	var current keyboard.Locks
	enter := func(next keyboard.Locks) {
		if next == current {
			return
		}
		group := x.state.lockedGroup
		caps := x.state.locked & xproto.ModMaskLock
		if next.Group != 0 {
			group = next.Group - 1
		}
		if next.CapsOff {
			caps = 0
		}
		x.xkb.lock(b, group, caps)
		current = next
	}
	for _, e := range events {
		enter(e.Locks)
		kind := byte(xproto.KeyRelease)
		if e.Down {
			kind = xproto.KeyPress
		}
		b.add(x.xtest, xtestFakeInput, false, []byte{kind, byte(e.Position + xkb.KeycodeOffset), 31: 0}...)
	}
	enter(keyboard.Locks{})
	x.spare.noteUse()
	x.midNumber = true
	if reply, err := sendBatch(b).Reply(); err != nil || reply == nil {
		return keyboard.ErrDisconnected
	}
	return nil
}
