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
	daemon bus.Interface
	// Engine is ours. It passes every key on as it is.
	Engine *Engine
	menus  menuWatch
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
	i := &IBus{Engine: &Engine{}}
	conn, err := dbus.Dial(address, dbus.WithIncomingInterceptor(func(message *dbus.Message) {
		i.Engine.intercept(message)
		i.menus.intercept(message)
	}))
	i.Engine.conn = conn
	if conn, err = bus.Greet(conn, err); err != nil {
		return nil, err
	}
	i.daemon = bus.Interface{Conn: conn, Service: ibusName, Path: "/org/freedesktop/IBus", Name: ibusName}
	return i, nil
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
func (i *IBus) Suspend() (back func() error, _ error) { return i.replace(isPlainKeyboard) }

// TakeOver is Suspend that puts our Engine in place of a plain keyboard too.
func (i *IBus) TakeOver() (back func() error, _ error) {
	return i.replace(func(string) bool { return false })
}

func (i *IBus) replace(mayStay func(engine string) bool) (back func() error, _ error) {
	users, err := i.current()
	if err != nil {
		return nil, errCannotSwitch("ibus", err)
	}
	if mayStay(users) {
		return nil, nil
	}
	var modes menu
	if !isPlainKeyboard(users) {
		err = i.withMenu(func(_ bus.Interface, found menu) error {
			modes = found
			return nil
		})
	}
	if err == nil {
		err = i.Engine.register(i.daemon)
	}
	if err != nil {
		return nil, errCannotSwitch("ibus", err)
	}
	if err := i.use(engineName); err != nil {
		// One that wakes up later gets both calls, in order.
		return nil, errCannotSwitch("ibus", cmp.Or(i.putBack(users, modes), err))
	}
	return func() error { return i.resumeIME(users, modes) }, nil
}

func (i *IBus) use(engine string) error {
	patient := i.daemon
	patient.Wait = engineStart
	return patient.Call("SetGlobalEngine", engine).Err
}

func (i *IBus) resumeIME(users string, modes menu) error {
	now, err := i.current()
	if err == nil && now != engineName {
		return errCannotSwitch("ibus", errors.New("it was switched again meanwhile"))
	}
	if err := cmp.Or(i.putBack(users, modes), err); err != nil {
		return errCannotSwitch("ibus", err)
	}
	return nil
}

// putBack also sets the modes again, since ibus makes the engine anew.
func (i *IBus) putBack(users string, modes menu) error {
	if err := i.use(cmp.Or(users, "xkb:us::eng")); err != nil || modes == nil {
		return err
	}
	return i.withMenu(modes.restore)
}
