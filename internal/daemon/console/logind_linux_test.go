package console

import (
	"context"
	"errors"
	"fmt"
	"testing"

	"github.com/godbus/dbus/v5"

	"utrust-agent/internal/ipc"
	"utrust-agent/internal/testkit"
)

// fakeBus answers the calls that it lists, by "path method last-argument", and fails all others.
type fakeBus map[string]dbus.Call

func (fakeBus) Connected() bool { return true }

func (b fakeBus) Object(_ string, path dbus.ObjectPath) dbus.BusObject {
	return fakeObject{bus: b, path: path}
}

func (b fakeBus) answer(call string, value any) { b[call] = dbus.Call{Body: []any{value}} }

type fakeObject struct {
	dbus.BusObject
	bus  fakeBus
	path dbus.ObjectPath
}

func (o fakeObject) CallWithContext(_ context.Context, method string, _ dbus.Flags, arguments ...any) *dbus.Call {
	call, known := o.bus[fmt.Sprint(o.path, " ", method, " ", arguments[len(arguments)-1])]
	if !known {
		call.Err = errors.New("no such object")
	}
	return &call
}

// These names are from the manual page org.freedesktop.login1.
const (
	sessionPath   = dbus.ObjectPath("/org/freedesktop/login1/session/_32")
	activeSession = "/org/freedesktop/login1/seat/seat0 org.freedesktop.DBus.Properties.Get ActiveSession"
)

// busWithSession has user 1000 at an unlocked desktop. The test may change the session's properties.
func busWithSession() (fakeBus, map[string]dbus.Variant) {
	properties := map[string]dbus.Variant{
		"Id": dbus.MakeVariant("2"), "Class": dbus.MakeVariant("user"), "Type": dbus.MakeVariant("x11"),
		"Desktop": dbus.MakeVariant("xfce"), "State": dbus.MakeVariant("active"), "LockedHint": dbus.MakeVariant(false),
		"User": dbus.MakeVariant([]any{uint32(1000), dbus.ObjectPath("/org/freedesktop/login1/user/_1000")}),
	}
	bus := fakeBus{}
	bus.answer(activeSession, dbus.MakeVariant([]any{"2", sessionPath}))
	bus.answer(string(sessionPath)+" org.freedesktop.DBus.Properties.GetAll org.freedesktop.login1.Session", properties)
	return bus, properties
}

func TestALockIsSeenOnceLogindAnnouncesIt(t *testing.T) {
	bus, session := busWithSession()
	l := &logind{bus: bus}
	seat, err := l.Active()
	testkit.Must(t, err)
	if want := (Seat{Session: "2", User: "1000", Desktop: true}); seat != want {
		t.Errorf("got %+v", seat)
	}
	session["LockedHint"] = dbus.MakeVariant(true)
	signals := make(chan *dbus.Signal, 1)
	signals <- &dbus.Signal{}
	close(signals)
	l.invalidateOn(signals)
	if err := Guard(l)(); !errors.Is(err, ErrLocked) {
		t.Errorf("got %v", err)
	}
}

func TestAGreeterOrASessionThatIsEndingIsNobody(t *testing.T) {
	for name, value := range map[string]string{"Class": "greeter", "State": "closing"} {
		bus, session := busWithSession()
		session[name] = dbus.MakeVariant(value)
		if _, err := (&logind{bus: bus}).Active(); !errors.Is(err, ErrNobody) {
			t.Errorf("%s: %v", value, err)
		}
	}
}

func TestALoginPromptIsNoKiosk(t *testing.T) {
	for state, want := range map[string]error{"active": ErrNobody, "inactive": nil} {
		bus := fakeBus{}
		bus.answer(activeSession, dbus.MakeVariant([]any{"", dbus.ObjectPath("/")}))
		bus.answer("/org/freedesktop/systemd1 org.freedesktop.systemd1.Manager.GetUnit display-manager.service",
			dbus.ObjectPath("/unit"))
		bus.answer("/unit org.freedesktop.DBus.Properties.Get ActiveState", dbus.MakeVariant(state))
		if _, err := (&logind{bus: bus}).Active(); !errors.Is(err, want) {
			t.Errorf("%s: %v", state, err)
		}
	}
}

// A process keeps its session after su.
func TestAProcessCannotServeAnotherUsersSession(t *testing.T) {
	bus, _ := busWithSession()
	bus.answer("/org/freedesktop/login1 org.freedesktop.login1.Manager.GetSessionByPID 77", sessionPath)
	l := &logind{bus: bus}
	if session, err := l.SessionOf(ipc.Peer{PID: 77, User: "1000"}); session != "2" || err != nil {
		t.Errorf("its own user: %q, %v", session, err)
	}
	_, err := l.SessionOf(ipc.Peer{PID: 77, User: "1001"})
	testkit.WantError(t, err, "another user's")
}
