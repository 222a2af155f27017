//go:build linux

package rig

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/jezek/xgb"
	"github.com/jezek/xgb/xproto"

	"utrust-agent/internal/testkit"
)

// X is an X server without a window manager.
type X struct {
	Display string
	t       testing.TB
	process *Process
}

// StartX starts a server on a free display.
func StartX(t testing.TB, options ...string) *X {
	t.Helper()
	Need(t, "xvfb xdotool x11-xkb-utils xterm", "Xvfb", "xdotool", "setxkbmap", "xterm")
	x := &X{t: t}
	x.start(options...)
	return x
}

func (x *X) start(options ...string) {
	*x = *startServer(x.t, nil, "Xvfb", append(options, "-screen", "0", "1280x1024x24")...)
}

// Restart ends the server, and starts another on the same display.
func (x *X) Restart() {
	x.process.Stop(syscall.SIGTERM)
	x.start(x.Display)
}

// Signal sends the server a signal, such as SIGSTOP to freeze it.
func (x *X) Signal(signal syscall.Signal) { testkit.Must(x.t, x.process.Process.Signal(signal)) }

// Process returns the server's.
func (x *X) Process() *os.Process { return x.process.Process }

// Env is what a client needs in its environment.
func (x *X) Env() string { return "DISPLAY=" + x.Display }

// Run runs a client that must succeed.
func (x *X) Run(name string, arguments ...string) string {
	x.t.Helper()
	return Run(x.t, Command([]string{x.Env()}, name, arguments...))
}

// Terminal is a real terminal window. Typed has what it received, with Enter as \r.
type Terminal struct {
	Typed  *Buffer
	Window string
}

// Record returns the shell command that copies a terminal's input into typed, after a first line with its window.
func Record(t testing.TB, typed *Buffer) string {
	path := filepath.Join(Folder(t), "typed")
	testkit.Must(t, syscall.Mkfifo(path, 0o666))
	testkit.Must(t, os.Chmod(path, 0o666))
	pipe, err := os.OpenFile(path, os.O_RDWR, 0)
	testkit.Must(t, err)
	t.Cleanup(func() { _ = pipe.Close() })
	go func() { _, _ = io.Copy(typed, pipe) }() // ends when the pipe is closed
	return fmt.Sprintf(`stty raw -echo; { echo "w$WINDOWID"; exec cat; } >%s`, path)
}

// ListenForKeys gives the focus to a bare window, whose key presses then come to conn until the test ends.
func ListenForKeys(t testing.TB, conn *xgb.Conn) {
	t.Cleanup(conn.Close)
	window, err := xproto.NewWindowId(conn)
	testkit.Must(t, err)
	xproto.CreateWindow(conn, 0, window, xproto.Setup(conn).DefaultScreen(conn).Root, 0, 0, 99, 99, 0,
		xproto.WindowClassInputOutput, 0,
		xproto.CwEventMask, []uint32{xproto.EventMaskKeyPress})
	xproto.MapWindow(conn, window)
	testkit.Must(t, xproto.SetInputFocusChecked(conn, xproto.InputFocusNone, window, 0).Check())
}

// Terminal opens an xterm, and gives it the focus.
func (x *X) Terminal() Terminal {
	x.t.Helper()
	terminal := Terminal{Typed: &Buffer{}}
	Start(x.t, Command([]string{x.Env(), "LC_ALL=C.UTF-8"}, "xterm", "-u8", "-xrm", "*metaSendsEscape: true", "-e", "sh",
		"-c", Record(x.t, terminal.Typed)))
	terminal.Typed.Await(x.t, "\n")
	terminal.Window = terminal.Typed.TakeLines()[0][1:]
	Await(x.t, "the window", func() bool {
		return Command([]string{x.Env()}, "xdotool", "windowfocus", "--sync", terminal.Window).Run() == nil
	})
	return terminal
}

// Sway is a headless Wayland compositor.
type Sway struct {
	// Socket is the value for WAYLAND_DISPLAY.
	Socket string
	t      testing.TB
	folder string
}

// StartSway starts one whose own keyboards would have the given layout. Without further settings it has no Xwayland.
func StartSway(t testing.TB, layout string, settings ...string) *Sway {
	t.Helper()
	Need(t, "sway foot fonts-dejavu-core", "sway", "swaymsg", "foot")
	s := &Sway{t: t, folder: Folder(t)}
	s.Socket = filepath.Join(s.folder, "wayland-1")
	conf := Write(t, filepath.Join(s.folder, "config"),
		"swaybg_command -\ninput * xkb_layout "+layout+"\n"+cmp.Or(strings.Join(settings, "\n"), "xwayland disable")+"\n")
	if os.Geteuid() == 0 {
		testkit.Must(t, os.Chown(s.folder, Nobody, Nobody))
	}
	s.start([]string{"WLR_BACKENDS=headless", "WLR_RENDERER=pixman", "WLR_LIBINPUT_NO_DEVICES=1"}, "sway", "-c", conf)
	Await(t, "sway", func() bool {
		_, err := os.Stat(s.Socket)
		return err == nil
	})
	return s
}

// start gives up root, as which sway refuses to run.
func (s *Sway) start(environment []string, name string, arguments ...string) {
	command := Command(append(environment, "XDG_RUNTIME_DIR="+s.folder, "HOME="+s.folder, "SWAYSOCK="+s.folder+"/ipc",
		"LC_ALL=C.UTF-8"), name, arguments...)
	if os.Geteuid() == 0 {
		As(s.t, Nobody, command)
	}
	Start(s.t, command)
}

// Terminal opens foot, which gets the focus.
func (s *Sway) Terminal(name string, options ...string) Terminal {
	s.t.Helper()
	terminal := Terminal{Typed: &Buffer{}, Window: name}
	s.start([]string{"WAYLAND_DISPLAY=" + s.Socket}, "foot",
		append(options, "--app-id", name, "sh", "-c", Record(s.t, terminal.Typed))...)
	terminal.Typed.Await(s.t, "\n")
	terminal.Typed.TakeLines()
	s.Focus(terminal)
	return terminal
}

// Focus moves the focus to a terminal.
func (s *Sway) Focus(terminal Terminal) {
	s.t.Helper()
	s.Tell("[app_id=" + terminal.Window + "] focus")
}

// Tell gives sway a command, and waits until it succeeds.
func (s *Sway) Tell(command string) {
	s.t.Helper()
	Await(s.t, command, func() bool { return Command(nil, "swaymsg", "--socket", s.folder+"/ipc", command).Run() == nil })
}

// Await waits until sway's answer to a question holds a text.
func (s *Sway) Await(question, text string) {
	s.t.Helper()
	Await(s.t, text, func() bool {
		return strings.Contains(Run(s.t, Command(nil, "swaymsg", "--socket", s.folder+"/ipc", "--raw", "--type", question)),
			text)
	})
}

func startServer(t testing.TB, environment []string, name string, arguments ...string) *X {
	x := &X{
		t: t, process: Start(t, Command(environment, name,
			append(arguments, "-displayfd", "1", "-noreset", "-nolisten", "tcp")...)),
	}
	x.process.Out.Await(t, "\n")
	x.Display = ":" + strings.TrimSpace(x.process.Out.String())
	return x
}
