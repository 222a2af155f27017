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
	"utrust-agent/internal/refusal"
)

// The requests that go over the rawConn, and so are written by hand.
const (
	requestGrabKeyboard, requestGrabServer, requestUngrabServer = 31, 36, 37
	requestInputFocus, requestQueryKeymap, requestNoOperation   = 43, 44, 127
	xtestFakeInput                                              = 2
)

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
	// recorder is nil where the server has no RECORD.
	recorder *recorder
	// focusDiffered is set once text of this tap has gone to another window than the one observed.
	focusDiffered bool
	// heldModifiers are those whose keys we have down.
	heldModifiers byte

	// The last observation, and the layout made from it.
	state       xkbState
	controls    xkbControls
	focus       xproto.Window
	rawMap      []byte
	serverMap   *serverMap
	fingerprint uint64
	cached      *keyboard.Keymap
}

func init() { xgb.Logger.SetOutput(io.Discard) }

func errCannotOpen(err error) error {
	if errors.Is(err, errFrozen) {
		return err
	}
	return refusal.Wrap(refusal.NoDisplay, fmt.Errorf("cannot open the X display %q (%w)", os.Getenv("DISPLAY"), err),
		"run this from the desktop as its own user, or add --keyboard stdout")
}

// Open connects to the X server that DISPLAY names.
func Open() (keyboard.Device, error) {
	server, err := findServer(os.Getenv("DISPLAY"))
	if err != nil {
		return nil, errCannotOpen(err)
	}
	direct, err := server.dialRaw()
	if err != nil {
		return nil, errCannotOpen(err)
	}
	conn, err := server.dialXGB()
	if err != nil {
		direct.close()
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
	x.releaseStuckKeys()
	x.recorder = startRecorder(server, conn, direct)
	return x, nil
}

func (x *display) Close() {
	if x.spare.giveBack() {
		_, _ = xproto.GetInputFocus(x.conn).Reply() // waits until the server has done it
	}
	x.conn.Close()
	x.raw.close()
	if x.recorder != nil {
		x.recorder.data.close()
	}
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
