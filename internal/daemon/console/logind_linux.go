package console

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/godbus/dbus/v5"

	"utrust-agent/internal/ipc"
	"utrust-agent/internal/refusal"
)

const (
	logindName  = "org.freedesktop.login1"
	logindPath  = "/org/freedesktop/login1"
	systemd     = "org.freedesktop.systemd1"
	systemdPath = "/org/freedesktop/systemd1"
	timeout     = 2 * time.Second
)

// systemBus is the part of a *dbus.Conn that is used once it is connected.
type systemBus interface {
	Connected() bool
	Object(name string, path dbus.ObjectPath) dbus.BusObject
}

// logind asks systemd-logind over D-Bus. It caches the active session until logind announces any change.
type logind struct {
	mu     sync.Mutex
	bus    systemBus
	cached *Seat
	// cage is the last one that was found.
	cage cageProcess
}

// New returns the system's Registry.
func New() Registry { return &logind{} }

func (l *logind) connect() error {
	if l.bus != nil && l.bus.Connected() {
		return nil
	}
	l.cached = nil
	bus, err := dbus.ConnectSystemBus()
	if err != nil {
		return err
	}
	if err := bus.AddMatchSignal(dbus.WithMatchPathNamespace(logindPath)); err != nil {
		return errors.Join(err, bus.Close())
	}
	signals := make(chan *dbus.Signal, 16)
	bus.Signal(signals)
	go l.invalidateOn(signals)
	l.bus = bus
	return nil
}

func (l *logind) invalidateOn(signals <-chan *dbus.Signal) {
	for range signals {
		l.mu.Lock()
		l.cached = nil
		l.mu.Unlock()
	}
}

func call[T any](l *logind, name string, path dbus.ObjectPath, method string, arguments ...any) (result T, _ error) {
	ctx, cancel := context.WithTimeout(context.Background(), timeout)
	defer cancel()
	err := l.bus.Object(name, path).CallWithContext(ctx, method, 0, arguments...).Store(&result)
	return result, err
}

// reference is how logind points at a session or a user.
type reference[ID any] struct {
	ID   ID
	Path dbus.ObjectPath
}

func property[T any](l *logind, name string, path dbus.ObjectPath, kind, property string) (value T, _ error) {
	variant, err := call[dbus.Variant](l, name, path, "org.freedesktop.DBus.Properties.Get", name+"."+kind, property)
	if err == nil {
		err = dbus.Store([]any{variant.Value()}, &value)
	}
	return value, err
}

type loginSession struct {
	id, class, kind, desktop, state string
	user                            reference[uint32]
	locked                          bool
}

func (l *logind) session(path dbus.ObjectPath) (s loginSession, _ error) {
	all, err := call[map[string]dbus.Variant](l, logindName, path, "org.freedesktop.DBus.Properties.GetAll",
		logindName+".Session")
	if err != nil {
		return s, err
	}
	var values []any
	for _, name := range []string{"Id", "Class", "Type", "Desktop", "State", "User", "LockedHint"} {
		values = append(values, all[name].Value())
		if all[name].Value() == nil {
			return s, errors.New("the session has no " + name)
		}
	}
	err = dbus.Store(values, &s.id, &s.class, &s.kind, &s.desktop, &s.state, &s.user, &s.locked)
	return s, err
}

func (l *logind) Active() (Seat, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	var active reference[string]
	err := l.connect()
	if err == nil && l.cached != nil {
		return *l.cached, nil
	}
	if err == nil {
		active, err = property[reference[string]](l, logindName, logindPath+"/seat/seat0", "Seat", "ActiveSession")
	}
	if err == nil && active.ID == "" {
		return Seat{}, l.loginPrompt()
	}
	var s loginSession
	if err == nil {
		s, err = l.session(active.Path)
	}
	switch {
	case err != nil && !hasLogind():
		return Seat{}, nil
	case err != nil:
		return Seat{}, refusal.Wrap(refusal.SessionUnknown,
			fmt.Errorf("logind does not say whether the screen is locked (%w)", err),
			"check that dbus and systemd-logind run")
	case s.locked:
		return Seat{}, ErrLocked
	case !strings.HasPrefix(s.class, "user") || s.state == "closing":
		return Seat{}, ErrNobody
	}
	l.cached = &Seat{
		Session: s.id, User: strconv.Itoa(int(s.user.ID)), Desktop: s.desktop != "" && s.kind != "tty",
		Wayland: s.kind == "wayland",
	}
	return *l.cached, nil
}

func hasLogind() bool {
	_, err := os.Stat("/run/systemd/seats")
	return err == nil
}

// loginPrompt returns ErrNobody where a getty or a display manager has the console, and nil for a kiosk's program.
func (l *logind) loginPrompt() error {
	terminal, _ := os.ReadFile("/sys/class/tty/tty0/active") // absent on machines without consoles
	name := strings.TrimSpace(string(terminal))
	for _, unit := range []string{"getty@" + name + ".service", "autovt@" + name + ".service", "display-manager.service"} {
		path, err := call[dbus.ObjectPath](l, systemd, systemdPath, systemd+".Manager.GetUnit", unit)
		if err != nil {
			continue // not loaded
		}
		if state, _ := property[string](l, systemd, path, "Unit", "ActiveState"); state != "inactive" && state != "failed" {
			return ErrNobody
		}
	}
	return nil
}

// SessionOf implements Registry. It falls back on the user's graphical session, since GNOME and KDE start programs
// outside the session's own cgroup.
func (l *logind) SessionOf(peer ipc.Peer) (string, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if err := l.connect(); err != nil {
		return "", err
	}
	var s loginSession
	path, err := call[dbus.ObjectPath](l, logindName, logindPath, logindName+".Manager.GetSessionByPID", uint32(peer.PID))
	if err == nil {
		s, err = l.session(path)
	}
	if err != nil || strings.HasPrefix(s.class, "manager") {
		var display reference[string]
		if display, err = property[reference[string]](l, logindName, dbus.ObjectPath(logindPath+"/user/_"+peer.User), "User",
			"Display"); err == nil {
			s, err = l.session(display.Path)
		}
	}
	if err == nil && (strconv.Itoa(int(s.user.ID)) != peer.User || s.state == "closing") {
		err = errors.New("the session is another user's, or has ended")
	}
	return s.id, err
}
