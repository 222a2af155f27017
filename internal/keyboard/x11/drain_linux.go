package x11

import (
	"cmp"
	"time"

	"github.com/jezek/xgb/xproto"

	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/refusal"
)

// pingTimeout is how long a busy program may take to get to our keys.
const pingTimeout = 2 * time.Second

var errProgramBusy = refusal.New(refusal.InputMethod,
	"the program did not take the keys in time, so the input method may change them",
	"clear the field once the program answers, and tap again")

// Drain implements keyboard.IMEAware. A program answers a ping only after the events that came before it.
func (x *display) Drain() error {
	focus := x.focus
	drainErr, err := withTimeout(func() error {
		program := x.programWindow(x.focusPath(focus))
		if !x.lists(program, "WM_PROTOCOLS", "_NET_WM_PING") {
			time.Sleep(keyboard.DrainFallback)
			return nil
		}
		if !x.ping(program) {
			return errProgramBusy
		}
		return nil
	})
	return cmp.Or(err, drainErr)
}

// ping also takes a window that has closed for an answer.
func (x *display) ping(window xproto.Window) bool {
	xproto.ChangeWindowAttributes(x.conn, x.root, xproto.CwEventMask, []uint32{xproto.EventMaskSubstructureNotify})
	defer xproto.ChangeWindowAttributes(x.conn, x.root, xproto.CwEventMask, []uint32{0})
	// The window manager hears the answer too, and must not take it for one to a ping of its own.
	stamp := uint32(time.Now().UnixNano()) | 1
	ping := xproto.ClientMessageEvent{
		Format: 32, Window: window, Type: x.atoms["WM_PROTOCOLS"],
		Data: xproto.ClientMessageDataUnionData32New([]uint32{uint32(x.atoms["_NET_WM_PING"]), stamp, uint32(window), 0, 0}),
	}
	xproto.SendEvent(x.conn, false, window, 0, string(ping.Bytes()))
	for deadline := time.Now().Add(pingTimeout); time.Now().Before(deadline); {
		event, _ := x.conn.PollForEvent() // errors are of windows that have gone
		if answer, isMessage := event.(xproto.ClientMessageEvent); isMessage && answer.Data.Data32[1] == stamp {
			return true
		}
		if event != nil {
			continue
		}
		if x.property(window, x.atoms["WM_PROTOCOLS"]) == nil {
			return true
		}
		time.Sleep(2 * time.Millisecond)
	}
	return false
}
