package ime

import (
	"cmp"
	"errors"
	"os"
	"strings"
	"sync/atomic"
	"time"

	"github.com/godbus/dbus/v5"

	"utrust-agent/internal/refusal"
	"utrust-agent/internal/sys/bus"
)

const (
	fcitxName = "org.fcitx.Fcitx5"
	// redialAfter keeps a session without a bus from looking for one at each tap.
	redialAfter = 10 * time.Second
)

// fcitx is fcitx5, which is switched as its own hotkey does it: to the first input method of its group, and back.
type fcitx struct {
	conn    *dbus.Conn
	dialled time.Time
	dialErr error
	// present follows the bus's announcements.
	present atomic.Bool
}

func (f *fcitx) running() (bool, error) {
	if f.conn != nil && f.conn.Connected() {
		return f.present.Load(), nil
	}
	if time.Since(f.dialled) > redialAfter {
		f.dialErr = f.watch()
		f.dialled = time.Now()
	}
	if errors.Is(f.dialErr, bus.ErrFrozen) && strings.Contains(os.Getenv("XMODIFIERS"), "fcitx") {
		return false, f.dialErr
	}
	return f.dialErr == nil && f.conn.Connected() && f.present.Load(), nil
}

func (f *fcitx) watch() error {
	conn, err := bus.Session()
	if err != nil {
		return err
	}
	changes := make(chan *dbus.Signal, 16)
	conn.Signal(changes)
	err = bus.Daemon(conn).Call("AddMatch", "type='signal',member='NameOwnerChanged',arg0='"+fcitxName+"'").Err
	present := false
	if err == nil {
		present, err = bus.Result[bool](bus.Daemon(conn), "NameHasOwner", fcitxName)
	}
	if err != nil {
		bus.Close(conn)
		return err
	}
	f.conn = conn
	f.present.Store(present)
	go func() {
		for change := range changes {
			var name, oldOwner, newOwner string
			if dbus.Store(change.Body, &name, &oldOwner, &newOwner) == nil && name == fcitxName {
				f.present.Store(newOwner != "")
			}
		}
	}()
	return nil
}

func (f *fcitx) controller() bus.Interface {
	return bus.Interface{Conn: f.conn, Service: fcitxName, Path: "/controller", Name: "org.fcitx.Fcitx.Controller1"}
}

// composes reports whether the focused field's keys come out as anything but what the layout gives. A keyboard of
// fcitx's own, with another layout than the group's, counts too.
func (f *fcitx) composes() (bool, error) {
	current, err := bus.Result[string](f.controller(), "CurrentInputMethod")
	if err != nil || !strings.HasPrefix(current, "keyboard-") {
		return current != "", err
	}
	group, err := bus.Result[string](f.controller(), "CurrentInputMethodGroup")
	if err != nil {
		return false, err
	}
	var layout string
	var members []struct{ Name, Layout string }
	err = f.controller().Call("InputMethodGroupInfo", group).Store(&layout, &members)
	return current != "keyboard-"+layout, err
}

// Suspend implements keyboard.InputMethod.
func (f *fcitx) Suspend() (back func() error, _ error) {
	const active = 2
	composes, err := f.composes()
	if err != nil {
		return nil, errCannotSwitch("fcitx5", err)
	}
	if !composes {
		return nil, nil
	}
	state, err := bus.Result[int32](f.controller(), "State")
	if err != nil {
		return nil, errCannotSwitch("fcitx5", err)
	}
	if state != active {
		return nil, errNoPlainKeyboard
	}
	err = f.controller().Call("Deactivate").Err
	if err == nil {
		composes, err = f.composes()
	}
	switch {
	case err != nil:
		// One that wakes up later gets both calls, in order.
		return nil, cmp.Or(f.activate(), errCannotSwitch("fcitx5", err))
	case composes:
		return nil, cmp.Or[error](f.activate(), errNoPlainKeyboard)
	}
	return f.activate, nil
}

var errNoPlainKeyboard = refusal.New(refusal.InputMethod, "fcitx5 has no plain keyboard to switch to",
	"in fcitx5's settings, put the keyboard of the group's own layout first in the list")

func (f *fcitx) activate() error {
	if err := f.controller().Call("Activate").Err; err != nil {
		return errCannotSwitch("fcitx5", err)
	}
	return nil
}
