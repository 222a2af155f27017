// Package keyboard types a sequence into the focused window, whole or not at all. Which keys to press is decided
// once, in plan.go and typist.go; each back end only describes its layout and sends events.
package keyboard

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"sync"
	"time"

	"utrust-agent/internal/keys"
	"utrust-agent/internal/suggest"
)

// Keyboard is where keystrokes go. One call at a time may use it.
type Keyboard interface {
	// Type returns nil only once every key has been handed to the system. With no keys it checks the set-up.
	Type(ctx context.Context, sequence keys.Sequence, options Options) error
	// Name says which back end is in use.
	Name() string
}

// ErrPartial marks a failure after which some of the keys may have been typed.
var ErrPartial = errors.New("typing stopped part-way, so clear the field")

// Backend is a way to reach the focused window.
type Backend string

// Auto picks by the system and the session.
const (
	Auto    Backend = "auto"
	X11     Backend = "x11"
	Wayland Backend = "wayland"
	UInput  Backend = "uinput"
	Windows Backend = "windows"
	MacOS   Backend = "macos"
	Stdout  Backend = "stdout"
)

// Backends lists them all.
var Backends = []Backend{Auto, X11, Wayland, UInput, Windows, MacOS, Stdout}

// UnmarshalText reads a name in any case.
func (b *Backend) UnmarshalText(text []byte) error {
	return suggest.Into(b, "back end", text, Backends...)
}

// Mode is how characters become key presses.
type Mode string

const (
	// ModeAuto presses the layout's real keys, and sends what the layout lacks as characters.
	ModeAuto Mode = "auto"
	// ModeKeys presses only real keys, and refuses what the layout lacks.
	ModeKeys Mode = "keys"
	// ModeUnicode sends characters, where the back end can.
	ModeUnicode Mode = "unicode"
	// ModeNumpad is ModeAuto with digits from the number pad.
	ModeNumpad Mode = "numpad"
	// ModeUS presses the keys of a US keyboard whatever the layout, for a remote machine that has that one.
	ModeUS Mode = "us"
)

// UnmarshalText reads a name in any case.
func (m *Mode) UnmarshalText(text []byte) error {
	return suggest.Into(m, "mode", text, ModeAuto, ModeKeys, ModeUnicode, ModeNumpad, ModeUS)
}

// Options is the configuration's [keyboard] table.
type Options struct {
	Backend Backend `toml:"backend" json:"backend"`
	Mode    Mode    `toml:"mode" json:"mode"`
	// Layout is for uinput: "auto", or a name such as "fr" or "de(nodeadkeys)".
	Layout   string        `toml:"layout" json:"layout"`
	KeyDelay time.Duration `toml:"key_delay" max:"1s" json:"key_delay"`
	// KeyHold stays below the time at which a held key starts to repeat.
	KeyHold time.Duration `toml:"key_hold" max:"150ms" json:"key_hold"`
}

// Duration is about how long a sequence takes to type.
func (o Options) Duration(sequence keys.Sequence) (total time.Duration) {
	for _, stroke := range sequence {
		total += stroke.Delay + time.Duration(len(stroke.Text)+1)*(o.KeyDelay+o.KeyHold)
	}
	return total
}

// Local is the keyboard of this process's own session. It opens its back end when needed, and again after a failure.
type Local struct {
	out io.Writer
	log *slog.Logger
	// Guard, if set, is asked before uinput types: that back end cannot see a lock screen.
	Guard func() error

	mu     sync.Mutex
	wanted Backend
	device device

	nameMu sync.Mutex
	name   Backend
}

// NewLocal returns a keyboard whose stdout back end prints to out.
func NewLocal(out io.Writer, log *slog.Logger) *Local { return &Local{out: out, log: log} }

// Open makes a back end ready, and says why if it cannot be.
func (l *Local) Open(backend Backend) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.open(backend)
}

func (l *Local) open(backend Backend) (err error) {
	if backend == l.wanted && (l.device != nil || backend == Stdout) {
		return nil
	}
	l.drop()
	picked := backend
	if backend != Stdout {
		if l.device, picked, err = openDevice(backend); err != nil {
			l.device = nil
			return err
		}
	}
	l.wanted = backend
	l.nameMu.Lock()
	defer l.nameMu.Unlock()
	if l.name != picked {
		l.log.Info("typing through " + string(picked))
	}
	l.name = picked
	return nil
}

func (l *Local) drop() {
	if l.device != nil {
		l.device.close()
	}
	l.device, l.wanted = nil, ""
}

// Close leaves the layout and the lock keys as they were found.
func (l *Local) Close() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.drop()
}

// Name implements Keyboard.
func (l *Local) Name() string {
	l.nameMu.Lock()
	defer l.nameMu.Unlock()
	return string(l.name)
}

// Type implements Keyboard.
func (l *Local) Type(ctx context.Context, sequence keys.Sequence, options Options) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	err := l.typeOnce(ctx, sequence, options)
	// A display server that restarted shows only now, before any key.
	if errors.Is(err, errDisconnected) && !errors.Is(err, ErrPartial) {
		err = l.typeOnce(ctx, sequence, options)
	}
	return err
}

func (l *Local) typeOnce(ctx context.Context, sequence keys.Sequence, options Options) error {
	if err := l.open(options.Backend); err != nil {
		return err
	}
	if options.Backend == Stdout {
		if len(sequence) == 0 {
			return nil
		}
		if _, err := fmt.Fprintln(l.out, sequence); err != nil {
			return fmt.Errorf("%w: check what reads this program's output", err)
		}
		return nil
	}
	t := typist{device: l.device, options: options}
	if l.Name() == string(UInput) {
		t.guard = l.Guard
	}
	err := t.typeSequence(ctx, sequence)
	if errors.Is(err, errDisconnected) {
		l.drop()
	}
	return err
}

func errWrongSystem(backend Backend) error {
	return fmt.Errorf(`the %s back end does not exist on this system: set backend = "auto"`, backend)
}

// AutoLayout is the Options.Layout that asks the session or the system.
const AutoLayout = "auto"

// ErrNoVirtualKeyboard says that only uinput can type on this desktop, as on GNOME and KDE under Wayland.
var ErrNoVirtualKeyboard = errors.New("this Wayland desktop has no virtual keyboard protocol")

// Check says whether keys could be typed now, without typing any.
func (l *Local) Check(options Options) error {
	return l.Type(context.Background(), nil, options)
}
