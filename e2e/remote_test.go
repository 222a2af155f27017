//go:build linux

package e2e

import (
	"fmt"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"utrust-agent/internal/refusal"
	"utrust-agent/internal/testkit"
	"utrust-agent/internal/testkit/rig"
)

var windowManagers = map[string][]string{
	"openbox": {"openbox"},
	"i3-wm":   {"i3", "-c", "i3.conf"},
	"icewm":   {"icewm"},
	"mutter":  {"mutter", "--x11", "--sm-disable"},
}

func manageWindows(t *testing.T, login *rig.Login, name string) *rig.Process {
	rig.Need(t, name+" x11-utils xterm", windowManagers[name][0], "xprop", "xterm")
	login.Write("i3.conf", "# i3 config file (v4)\nfont pango:monospace 8\n")
	command := login.Command(windowManagers[name][0], windowManagers[name][1:]...)
	command.Dir = login.Home
	manager := rig.Start(t, command)
	login.Await("sh", "-c", "xprop -root _NET_SUPPORTING_WM_CHECK | grep -q 0x")
	// A manager may announce itself before it shows new windows.
	login.Await("sh", "-c", "timeout 3 xterm -T probe & timeout 3 xdotool search --sync --onlyvisible --name ^probe; "+
		"shown=$?; kill $!; wait; exit $shown")
	return manager
}

// farField is a text field on another computer.
func farField(t *testing.T, far rig.Far) rig.Dialog {
	return rig.LogIn(t, far.Env()).OpenDialog("gtk", "far")
}

func freeRDP(far rig.Far) []string {
	return []string{fmt.Sprint("/v:127.0.0.1:", far.Port), "/u:na", "/p:na", "/cert:ignore", "/size:640x480"}
}

// enterClient moves the pointer over a client, which then grabs the keyboard, and waits until keys get through.
func enterClient(t *testing.T, login *rig.Login, title string, field rig.Dialog) {
	t.Helper()
	login.Await("xdotool", "search", "--onlyvisible", "--name", title, "mousemove", "--window", "%1", "400", "300",
		"sleep", "0.3", "windowfocus", "--sync")
	rig.Await(t, "the connection", func() bool {
		login.Run("xdotool", "mousemove_relative", "1", "0", "key", "Return", "sleep", "0.3")
		return field.Out.String() != ""
	})
	time.Sleep(300 * time.Millisecond)
	field.Out.Take()
}

func showNotification(t *testing.T, login *rig.Login) *rig.Process {
	rig.Need(t, "dunst libnotify-bin", "dunst", "notify-send")
	daemon := login.Start("dunst")
	login.AwaitService("org.freedesktop.Notifications")
	login.Run("notify-send", "--expire-time", "0", "Lunch")
	login.Await("xdotool", "search", "--onlyvisible", "--class", "Dunst")
	return daemon
}

func TestRemoteClientsUnderWindowManagers(t *testing.T) {
	slow(t)
	rdp := rig.StartRDP(t)
	vnc := rig.StartVNC(t)
	login := rig.LogIn(t, rig.StartX(t).Env())
	w := sitDown(t, login)
	clients := []struct {
		title   string
		command []string
		field   rig.Dialog
	}{
		{"FreeRDP", append([]string{"xfreerdp"}, freeRDP(rdp)...), farField(t, rdp)},
		{"TigerVNC", []string{"xtigervncviewer", "-FullScreen", fmt.Sprint("127.0.0.1::", vnc.Port)}, farField(t, vnc)},
	}
	for name := range windowManagers {
		manager := manageWindows(t, login, name)
		for _, client := range clients {
			t.Log(name, client.title)
			process := login.Start(client.command[0], client.command[1:]...)
			enterClient(t, login, client.title, client.field)
			w.expectTap(&client.field.Out)
			notifier := showNotification(t, login)
			w.expectTap(&client.field.Out)
			notifier.Stop(syscall.SIGTERM)
			process.Stop(syscall.SIGTERM)
		}
		manager.Stop(syscall.SIGKILL)
		login.Run("xprop", "-root", "-remove", "_NET_SUPPORTING_WM_CHECK")
	}
}

func TestOnlyWhatTravelsIsTyped(t *testing.T) {
	slow(t)
	x := rig.StartX(t)
	login := rig.LogIn(t, x.Env())
	manageWindows(t, login, "openbox")
	w := sitDown(t, login)
	rdp := rig.StartRDP(t)
	field := farField(t, rdp)
	client := login.Start("xfreerdp", freeRDP(rdp)...)
	enterClient(t, login, "FreeRDP", field)
	setBoth := func(layout string) {
		setLayout(x, layout)
		setLayout(rdp.X, layout)
	}
	for _, layout := range []string{"ru", "ru,us"} {
		setBoth(layout)
		for _, options := range []string{"", "keyboard = { mode = 'keys', key_delay = '30ms', key_hold = '10ms' }"} {
			w.configure(options)
			w.expectRefusal(refusal.MissingKey, "another computer")
		}
		w.configure("[[rule]]\nkeys = '{uid|first 2|dec}{ENTER}'")
		w.expectText(&field.Out, "1194\n")
	}
	w.configure("")
	setLayout(x, "ru,us -option grp:sclk_toggle")
	pressKey(t, x, keyScrollLock)
	w.expectRefusal(refusal.MissingKey, "another computer")
	pressKey(t, x, keyScrollLock)
	setBoth("fr")
	w.configure("keyboard.mode = 'unicode'")
	w.expectTap(&field.Out)
	setLayout(rdp.X, "us")
	w.configure("keyboard.mode = 'us'")
	w.expectTap(&field.Out)
	client.Stop(syscall.SIGTERM)

	vnc := rig.StartVNC(t)
	field = farField(t, vnc)
	login.Start("xtigervncviewer", fmt.Sprint("127.0.0.1::", vnc.Port))
	enterClient(t, login, "TigerVNC", field)
	w.expectTap(&field.Out)
}

func TestLockersRefuse(t *testing.T) {
	slow(t)
	rig.Need(t, "i3lock xsecurelock", "i3lock", "xsecurelock")
	login := rig.LogIn(t, rig.StartX(t).Env())
	w := sitDown(t, login)
	vnc := rig.StartVNC(t)
	far := farField(t, vnc)
	for name := range windowManagers {
		manager := manageWindows(t, login, name)
		// A remote client that has the focus is the case in which a grab is most nearly excused.
		client := login.Start("xtigervncviewer", fmt.Sprint("127.0.0.1::", vnc.Port))
		for _, command := range [][]string{{"i3lock", "--nofork"}, {"xsecurelock"}} {
			enterClient(t, login, "TigerVNC", far)
			locker := login.Start(command[0], command[1:]...)
			login.Await("sh", "-c", "sleep 0.5; xwininfo -root -tree | grep -q "+command[0])
			w.expectRefusal(refusal.KeyboardGrabbed)
			notifier := showNotification(t, login)
			w.expectRefusal(refusal.KeyboardGrabbed)
			notifier.Stop(syscall.SIGTERM)
			locker.Stop(syscall.SIGTERM) // which lets xsecurelock end the process groups that it made
			time.Sleep(300 * time.Millisecond)
			login.Focus("TigerVNC")
			w.expectTap(&far.Out)
		}
		client.Stop(syscall.SIGTERM)
		manager.Stop(syscall.SIGKILL)
		login.Run("xprop", "-root", "-remove", "_NET_SUPPORTING_WM_CHECK")
	}
}

func TestSwayLockerAndRemoteDesktop(t *testing.T) {
	slow(t)
	rig.Need(t, "swaylock xwayland", "swaylock", "Xwayland")
	display := rig.Write(t, rig.Folder(t)+"/display", "")
	testkit.Must(t, os.Chmod(display, 0o666))
	sway := rig.StartSway(t, "us", "exec echo $DISPLAY >"+display)
	login := rig.LogIn(t, "WAYLAND_DISPLAY="+sway.Socket)
	w := sitDown(t, login)
	w.expectRefusal(refusal.NoFocus)
	window := sway.Terminal("field")
	w.expectText(window.Typed, "UID\r")

	locker := login.Start("swaylock")
	sway.Await("get_seats", `"focus": 0`)
	w.expectRefusal(refusal.NoFocus, "locked")
	locker.Stop(syscall.SIGKILL)
	sway.Focus(window)
	w.expectText(window.Typed, "UID\r")

	// Xwayland has our keymap once a tap has gone to one of its windows, and xfreerdp then reads our names for the keys.
	name, err := os.ReadFile(display)
	testkit.Must(t, err)
	login.Env = append(login.Env, "DISPLAY="+strings.TrimSpace(string(name)), "GDK_BACKEND=x11")
	first := login.OpenDialog("gtk", "first")
	w.expectTap(&first.Out)
	rdp := rig.StartRDP(t)
	field := farField(t, rdp)
	login.Start("xfreerdp", freeRDP(rdp)...)
	sway.Tell("[class=xfreerdp] focus")
	w.configure("[[rule]]\nkeys = '{ENTER}'")
	rig.Await(t, "the connection", func() bool {
		w.lay()
		w.outcome()
		time.Sleep(500 * time.Millisecond)
		return field.Out.Take() != ""
	})
	w.configure("")
	w.expectTap(&field.Out)
	w.configure("[[rule]]\nkeys = '{uid}Ж'")
	w.expectRefusal(refusal.MissingKey, "another computer")
}
