package gnome

import (
	"errors"
	"strings"

	"github.com/godbus/dbus/v5"

	"utrust-agent/internal/sys/bus"
)

const accessibleInterface = "org.a11y.atspi.Accessible"

// stage is the shell's own window, as the accessibility bus shows it. That is the only place where the shell tells that
// a menu or dialog of its own has the keyboard.
type stage struct{ object bus.Interface }

// accessible is a reference to an object on that bus.
type accessible struct {
	Owner string
	Path  dbus.ObjectPath
}

func (a accessible) on(conn *dbus.Conn) bus.Interface {
	return bus.Interface{Conn: conn, Service: a.Owner, Path: a.Path, Name: accessibleInterface}
}

// hasKeyboard reports false where the desktop has no accessibility bus. It fails only if the shell is silent.
func (s *stage) hasKeyboard(session *dbus.Conn) (bool, error) {
	const active = 1 << 1
	if s.object.Conn == nil && !s.find(session) {
		return false, nil
	}
	states, err := bus.Result[[]uint32](s.object, "GetState")
	if errors.Is(err, bus.ErrFrozen) {
		return false, err
	}
	if err != nil || len(states) == 0 {
		s.close()
		return false, nil //nolint:nilerr // the bus has gone, and the next look tries to find it again
	}
	return states[0]&active != 0, nil
}

func (s *stage) find(session *dbus.Conn) bool {
	const root = "/org/a11y/atspi/accessible/root"
	address, _ := bus.Result[string](
		bus.Interface{Conn: session, Service: "org.a11y.Bus", Path: "/org/a11y/bus", Name: "org.a11y.Bus"}, "GetAddress")
	shell, err := bus.Result[uint32](bus.Daemon(session), "GetConnectionUnixProcessID", shellName)
	if err != nil || !strings.HasPrefix(address, "unix:") {
		return false
	}
	conn, err := bus.Greet(dbus.Dial(address))
	if err != nil {
		return false
	}
	// Only the bus is asked who is who, since another program may have hung.
	names, _ := bus.Result[[]string](bus.Daemon(conn), "ListNames")
	for _, name := range names {
		if process, _ := bus.Result[uint32](bus.Daemon(conn), "GetConnectionUnixProcessID", name); process != shell {
			continue
		}
		if window, err := bus.Result[accessible](accessible{name, root}.on(conn), "GetChildAtIndex", int32(0)); err == nil {
			s.object = window.on(conn)
			return true
		}
	}
	bus.Close(conn)
	return false
}

func (s *stage) close() {
	bus.Close(s.object.Conn)
	s.object = bus.Interface{}
}
