package ime

import (
	"errors"
	"fmt"

	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/refusal"
	"utrust-agent/internal/sys/bus"
)

// Finder finds this session's input method. Where there is none, asking costs no round trip.
type Finder struct {
	fcitx fcitx
	ibus  *IBus
}

// InputMethod returns the one that runs now, or nil.
func (f *Finder) InputMethod() (keyboard.InputMethod, error) {
	// fcitx5 comes first, because it also poses as ibus.
	running, err := f.fcitx.running()
	if err != nil {
		return nil, errCannotSwitch("fcitx5", err)
	}
	if running {
		return &f.fcitx, nil
	}
	if f.ibus != nil && f.ibus.daemon.Conn.Connected() {
		return f.ibus, nil
	}
	f.ibus, err = connectIBus(findAddress())
	switch {
	case errors.Is(err, bus.ErrFrozen):
		return nil, errCannotSwitch("ibus", err)
	case err != nil:
		return nil, nil //nolint:nilerr // its address outlives it
	}
	return f.ibus, nil
}

// Close drops the connections.
func (f *Finder) Close() {
	bus.Close(f.fcitx.conn)
	if f.ibus != nil {
		bus.Close(f.ibus.daemon.Conn)
	}
}

func errCannotSwitch(name string, err error) error {
	return refusal.Wrap(refusal.InputMethod,
		fmt.Errorf("the input method %s could not be switched (%w), and might change the keys", name, err),
		"tap again; if it stays, restart "+name+", or log out and in")
}
