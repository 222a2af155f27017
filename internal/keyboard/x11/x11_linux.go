package x11

import (
	"errors"
	"fmt"
	"hash/maphash"
	"io"
	"os"
	"time"

	"github.com/jezek/xgb"
	"github.com/jezek/xgb/xproto"

	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/keyboard/ime"
	"utrust-agent/internal/keyboard/xkb"
	"utrust-agent/internal/refusal"
)

// The requests that go over the rawConn, and so are written by hand.
const requestGrabKeyboard, requestInputFocus, requestQueryKeymap, xtestFakeInput = 31, 43, 44, 2

// timeout is how long to wait for an answer from the X server.
const timeout = 3 * time.Second

type display struct {
	ime.Finder
	conn *xgb.Conn
	raw  *rawConn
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
	state       xkbState
	focus       xproto.Window
	rawMap      []byte
	serverMap   *serverMap
	fingerprint uint64
	cached      *keyboard.Keymap
}

func init() { xgb.Logger.SetOutput(io.Discard) }

func errCannotOpen(err error) error {
	return refusal.Wrap(refusal.NoDisplay, fmt.Errorf("cannot open the X display %q (%w)", os.Getenv("DISPLAY"), err),
		"run this from the desktop as its own user, or add --keyboard stdout")
}

// Open connects to the X server that DISPLAY names.
func Open() (keyboard.Device, error) {
	conn, err := xgb.NewConn()
	if err != nil {
		return nil, errCannotOpen(err)
	}
	direct, err := dialRaw(conn.DisplayNumber)
	if err != nil {
		conn.Close()
		return nil, errCannotOpen(err)
	}
	x := &display{conn: conn, raw: direct, root: xproto.Setup(conn).DefaultScreen(conn).Root, seed: maphash.MakeSeed()}
	x.spare = &spareKeys{conn: conn}
	if x.xtest, err = extensionOpcode(conn, "XTEST"); err == nil {
		x.xkb, err = openXKB(conn)
	}
	if err == nil {
		err = x.xkb.watchKeymap(x.raw)
	}
	if err == nil {
		x.atoms, err = internAtoms(conn)
	}
	if err == nil {
		x.unmapped, err = xproto.NewWindowId(conn)
	}
	if err == nil {
		err = xproto.CreateWindowChecked(conn, 0, x.unmapped, x.root, 0, 0, 1, 1, 0, xproto.WindowClassInputOnly, 0, 0,
			nil).Check()
	}
	if err != nil {
		x.Close()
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
	x.raw.close()
	x.Finder.Close()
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

// Finish implements keyboard.Finisher.
func (x *display) Finish() { x.midNumber = false }

// Send changes group and Caps Lock in the same stream as the keys, and puts them back before it returns.
func (x *display) Send(events []keyboard.Event) error {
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
		x.xkb.lock(x.raw, group, caps)
		current = next
	}
	for _, e := range events {
		enter(e.Locks)
		kind := byte(xproto.KeyRelease)
		if e.Down {
			kind = xproto.KeyPress
		}
		x.raw.add(x.xtest, xtestFakeInput, []byte{kind, byte(e.Position + xkb.KeycodeOffset), 31: 0}...)
	}
	enter(keyboard.Locks{})
	x.spare.noteUse()
	x.midNumber = true
	last, err := x.raw.send()
	if err != nil {
		return err
	}
	// The keys are out, and a frozen server types them when it wakes.
	for {
		if _, err := x.raw.reply(last, shortestPacket); !errors.Is(err, errFrozen) {
			return err
		}
	}
}
