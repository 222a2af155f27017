package ime

import (
	"cmp"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/godbus/dbus/v5"

	"utrust-agent/internal/sys/bus"
)

const (
	ibusName = "org.freedesktop.IBus"
	// An engine can take a while to load its dictionaries.
	engineStart = 3 * time.Second
)

// IBus is a connection to ibus, which is suspended by putting an engine of our own in place of the user's.
type IBus struct {
	daemon  bus.Interface
	address string
	menus   menuWatch
}

func machineID() string {
	id, err := os.ReadFile("/var/lib/dbus/machine-id")
	if err != nil {
		id, _ = os.ReadFile("/etc/machine-id") // without either, no address is found
	}
	return strings.TrimSpace(string(id))
}

// addressFile is where ibus's own clients look.
var addressFile = sync.OnceValue(func() string {
	host, screen, _ := strings.Cut(os.Getenv("DISPLAY"), ":")
	display, _, _ := strings.Cut(screen, ".")
	if wayland := os.Getenv("WAYLAND_DISPLAY"); wayland != "" {
		host = ""
		display = filepath.Base(wayland)
	}
	folder, _ := os.UserConfigDir() // without it, the file is not found
	name := machineID() + "-" + cmp.Or(host, "unix") + "-" + display
	return cmp.Or(os.Getenv("IBUS_ADDRESS_FILE"), filepath.Join(folder, "ibus", "bus", name))
})

// findAddress returns that of ibus's bus, or "". It looks anew each time, since ibus may have started since.
func findAddress() string {
	if address := os.Getenv("IBUS_ADDRESS"); address != "" {
		return address
	}
	content, _ := os.ReadFile(addressFile())
	for line := range strings.Lines(string(content)) {
		if address, found := strings.CutPrefix(line, "IBUS_ADDRESS="); found {
			return strings.TrimSpace(address)
		}
	}
	return ""
}

var errNoIBus = errors.New("ibus has left no address")

func connectIBus(address string) (*IBus, error) {
	if !strings.HasPrefix(address, "unix:") {
		return nil, errNoIBus
	}
	i := &IBus{address: address}
	conn, err := bus.Greet(dbus.Dial(address, dbus.WithIncomingInterceptor(i.menus.intercept)))
	if err != nil {
		return nil, err
	}
	i.daemon = daemonOn(conn)
	return i, nil
}

func daemonOn(conn *dbus.Conn) bus.Interface {
	return bus.Interface{Conn: conn, Service: ibusName, Path: "/org/freedesktop/IBus", Name: ibusName}
}

// current returns the name of the engine in use, or "".
func (i *IBus) current() (string, error) {
	const nameField = 2
	description, err := bus.Result[dbus.Variant](i.daemon, "GetGlobalEngine")
	if _, noEngine := errors.AsType[dbus.Error](err); noEngine {
		return "", nil
	}
	return field[string](description, nameField), err
}

// field returns one member of a serialised ibus object. Later versions add members only at the end.
func field[T any](object dbus.Variant, index int) (value T) {
	if members, _ := object.Value().([]any); index < len(members) {
		value, _ = members[index].(T)
	}
	return value
}

func isPlainKeyboard(engine string) bool { return engine == "" || strings.HasPrefix(engine, "xkb:") }

// Suspend implements keyboard.InputMethod.
func (i *IBus) Suspend() (back func() error, _ error) {
	users, err := i.current()
	if err != nil {
		return nil, errCannotSwitch("ibus", err)
	}
	if isPlainKeyboard(users) {
		return nil, nil
	}
	_, back, err = i.replace(users, nil)
	return back, err
}

// TakeOver is Suspend that puts our Engine in place of a plain keyboard too.
func (i *IBus) TakeOver(listener Listener) (_ *Engine, back func() error, _ error) {
	users, err := i.current()
	if err != nil {
		return nil, nil, errCannotSwitch("ibus", err)
	}
	return i.replace(users, listener)
}

func (i *IBus) replace(users string, listener Listener) (ours *Engine, back func() error, err error) {
	var modes menu
	if !isPlainKeyboard(users) {
		err = i.withMenu(func(_ bus.Interface, found menu) error {
			modes = found
			return nil
		})
	}
	if err == nil {
		ours, err = startEngine(i.address, listener)
	}
	if err != nil {
		return nil, nil, errCannotSwitch("ibus", err)
	}
	if err := i.use(engineName); err != nil {
		return nil, nil, errCannotSwitch("ibus", cmp.Or(i.putBack(ours, users, modes), err))
	}
	return ours, func() error {
		now, err := i.current()
		if err == nil && now != engineName {
			users, modes, err = cmp.Or(now, users), nil, errSwitchedMeanwhile // the user's latest choice stands
		}
		if err := cmp.Or(i.putBack(ours, users, modes), err); err != nil {
			return errCannotSwitch("ibus", err)
		}
		return nil
	}, nil
}

var errSwitchedMeanwhile = errors.New("it was switched again meanwhile")

// CheckSuspended implements keyboard.SessionIME.
func (i *IBus) CheckSuspended() error {
	now, err := i.current()
	if err == nil && now != engineName {
		err = errSwitchedMeanwhile
	}
	if err != nil {
		return errCannotSwitch("ibus", err)
	}
	return nil
}

func (i *IBus) use(engine string) error {
	patient := i.daemon
	patient.Wait = engineStart
	return patient.Call("SetGlobalEngine", engine).Err
}

// putBack sets the user's engine twice. A key that is on its way to ours when that goes would be lost, and a lost
// release repeats. But ibus drops the engine in use once it has seen ours go. It makes the engine anew, so the modes
// are set again too.
func (i *IBus) putBack(ours *Engine, users string, modes menu) error {
	users = cmp.Or(users, "xkb:us::eng")
	if i.use(users) == nil {
		_ = ours.Sync() // a failure shows again below
	}
	name := ours.conn.Names()[0]
	bus.Close(ours.conn)
	for deadline := time.Now().Add(engineStart); time.Now().Before(deadline); time.Sleep(time.Millisecond) {
		connected, err := bus.Result[bool](bus.Daemon(i.daemon.Conn), "NameHasOwner", name)
		if !connected && !errors.Is(err, bus.ErrFrozen) {
			break
		}
	}
	if err := i.use(users); err != nil || modes == nil {
		return err
	}
	return i.withMenu(modes.restore)
}
