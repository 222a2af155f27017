//go:build linux

package rig

import (
	_ "embed"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/godbus/dbus/v5"

	"utrust-agent/internal/testkit"
)

// startBus starts a bus that anyone may use, and that starts no services. It returns the address.
func startBus(t testing.TB) (string, *Process) {
	t.Helper()
	Need(t, "dbus-daemon", "dbus-daemon")
	folder := Folder(t)
	conf := Write(t, filepath.Join(folder, "bus.conf"),
		fmt.Sprintf(`<busconfig><listen>unix:path=%s/bus</listen><policy context="default">
		<allow user="*"/><allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/></policy></busconfig>`,
			folder))
	daemon := Start(t, Command(nil, "dbus-daemon", "--nofork", "--print-address", "--config-file", conf))
	daemon.Out.Await(t, "\n")
	return strings.TrimSpace(daemon.Out.String()), daemon
}

// Login is an ordinary user's desktop session, with a home and a bus of its own.
type Login struct {
	// Env is what its programs run with. What is added applies to those that start later.
	Env  []string
	Home string
	// Bus is the session's bus daemon.
	Bus *Process

	t                  testing.TB
	address, systemBus string
}

// LogIn starts a session on the given display, as a user who is not root.
func LogIn(t testing.TB, environment ...string) *Login {
	t.Helper()
	l := &Login{t: t, Home: Folder(t)}
	if os.Geteuid() == 0 {
		testkit.Must(t, os.Chown(l.Home, Nobody, Nobody))
		environment = append(environment, "USER=nobody", "LOGNAME=nobody")
	}
	l.address, l.Bus = startBus(t)
	l.systemBus, _ = startBus(t)
	l.Env = append([]string{
		"HOME=" + l.Home, "XDG_RUNTIME_DIR=" + l.Home, "XDG_CONFIG_HOME=" + l.Home + "/.config",
		"XDG_CACHE_HOME=" + l.Home + "/.cache",
		"DBUS_SESSION_BUS_ADDRESS=" + l.address, "DBUS_SYSTEM_BUS_ADDRESS=" + l.systemBus,
		"GSETTINGS_BACKEND=keyfile", "NO_AT_BRIDGE=1", "LC_ALL=C.UTF-8",
	}, environment...)
	return l
}

// Command prepares a program of the session.
func (l *Login) Command(name string, arguments ...string) *exec.Cmd {
	command := Command(nil, name, arguments...)
	// Nothing is inherited, which keeps programs from the desktop of whoever runs the tests.
	command.Env = append([]string{"PATH=" + os.Getenv("PATH")}, l.Env...)
	if os.Geteuid() == 0 {
		As(l.t, Nobody, command)
	}
	return command
}

// Start runs a program until the test ends.
func (l *Login) Start(name string, arguments ...string) *Process {
	l.t.Helper()
	return Start(l.t, l.Command(name, arguments...))
}

// Run runs a program that must succeed.
func (l *Login) Run(name string, arguments ...string) string {
	l.t.Helper()
	return Run(l.t, l.Command(name, arguments...))
}

// Await repeats a program until it succeeds.
func (l *Login) Await(name string, arguments ...string) {
	l.t.Helper()
	var output []byte
	if !Eventually(func() bool {
		var err error
		if output, err = l.Command(name, arguments...).CombinedOutput(); err != nil {
			time.Sleep(50 * time.Millisecond)
		}
		return err == nil
	}) {
		l.t.Fatalf("%s %q does not succeed: %s", name, arguments, output)
	}
}

// Write makes a file in the home.
func (l *Login) Write(name, content string) string {
	l.t.Helper()
	path := filepath.Join(l.Home, name)
	l.Run("install", "-D", "-m", "644", "/dev/null", path)
	return Write(l.t, path, content)
}

// Connect joins the session's bus.
func (l *Login) Connect() *dbus.Conn {
	l.t.Helper()
	conn, err := dbus.Connect(l.address)
	testkit.Must(l.t, err)
	l.t.Cleanup(func() { _ = conn.Close() })
	return conn
}

// AwaitService waits until a name is on the bus.
func (l *Login) AwaitService(name string) {
	l.t.Helper()
	conn := l.Connect()
	Await(l.t, name, func() (present bool) {
		time.Sleep(20 * time.Millisecond)
		return conn.BusObject().Call("org.freedesktop.DBus.NameHasOwner", 0, name).Store(&present) == nil && present
	})
}

//go:embed testdata/field.py
var fieldProgram string

// Dialog is a window with text fields. At each Enter, Out gets a line with what they hold, and they are emptied.
type Dialog struct {
	*Process
	Title string
}

// OpenDialog opens one of the toolkit gtk, qt or tk, and waits until it has the focus.
func (l *Login) OpenDialog(toolkit, title string) Dialog {
	l.t.Helper()
	needs := map[string][2]string{
		"gtk": {"python3-gi gir1.2-gtk-3.0", "/usr/lib/python3/dist-packages/gi"},
		"qt":  {"python3-pyqt5", "/usr/lib/python3/dist-packages/PyQt5"},
		"tk":  {"python3-tk", "/usr/share/doc/python3-tk"},
	}[toolkit]
	Need(l.t, needs[0], needs[1])
	field := Dialog{l.Start("/usr/bin/python3", "-u", "-c", fieldProgram, toolkit, title), title}
	if !slices.ContainsFunc(l.Env, func(v string) bool { return strings.HasPrefix(v, "WAYLAND_DISPLAY=") }) {
		l.Focus(title)
	}
	field.Errs.Await(l.t, "focused")
	return field
}

// Clear empties the fields of a gtk dialog, once it has taken the keys that were sent to it.
func (d Dialog) Clear(t testing.TB) {
	t.Helper()
	d.Errs.Take()
	testkit.Must(t, d.Process.Process.Signal(syscall.SIGUSR1))
	d.Errs.Await(t, "cleared")
}

// Focus gives the focus to the X window with this title.
func (l *Login) Focus(title string) {
	l.t.Helper()
	l.Await("xdotool", "search", "--onlyvisible", "--name", title, "windowfocus", "--sync")
}
