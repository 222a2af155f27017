//go:build linux

package e2e

import (
	"testing"
	"time"

	"utrust-agent/internal/keyboard/uinput"
	"utrust-agent/internal/refusal"
	"utrust-agent/internal/testkit"
	"utrust-agent/internal/testkit/rig"
)

func TestAHeldKeyIsWaitedFor(t *testing.T) {
	t.Parallel()
	x := rig.StartX(t)
	window := x.Terminal()
	w := sitDown(t, rig.LogIn(t, x.Env()))
	rig.Need(t, "x11-xserver-utils", "xset")
	x.Run("xset", "r", "off")
	x.Run("xdotool", "keydown", "0")
	w.expectRefusal(refusal.KeyHeld)
	uid := w.lay()
	time.Sleep(200 * time.Millisecond)
	x.Run("xdotool", "keyup", "0")
	window.Typed.Expect(t, "0"+uid+"\r")
}

func TestACompletionPopUpIsNoMenu(t *testing.T) {
	slow(t)
	login := rig.LogIn(t, rig.StartX(t).Env())
	manageWindows(t, login, "openbox")
	field := login.OpenDialog("qt", "field")
	w := sitDown(t, login)
	w.configure("keyboard = { key_delay = '30ms', key_hold = '10ms' }")
	for range 3 {
		w.expectTap(&field.Out)
	}
	login.Run("xdotool", "key", "Menu", "sleep", "0.5")
	w.expectRefusal(refusal.KeyboardGrabbed)
	login.Run("xdotool", "key", "Escape", "sleep", "0.5")
	w.expectTap(&field.Out)
}

func TestBorrowedKeysReachTk(t *testing.T) {
	slow(t)
	x := rig.StartX(t)
	login := rig.LogIn(t, x.Env())
	field := login.OpenDialog("tk", "field")
	w := sitDown(t, login)
	w.configure("[[rule]]\nkeys = '04C0DE55A3B3F4{ENTER}'")
	for range testkit.Number(t, "UTRUST_DESKTOP_TAPS", 20) {
		setLayout(x, "ru") // which takes the borrowed keys away
		w.expectText(&field.Out, "04C0DE55A3B3F4\n")
	}
}

// checkOnlyIn takes a terminal called "Visitor Desk – Lobby" of the program kiosk, and another.
func checkOnlyIn(w *workplace, desk, chat rig.Terminal, focus func(rig.Terminal)) {
	for _, names := range []string{`"visitor desk - LOBBY"`, `["mail", "Kiosk"]`} {
		w.configure("keyboard.only_in = " + names)
		focus(chat)
		w.expectRefusal(refusal.WrongWindow, `"chat"`)
		focus(desk)
		w.expectText(desk.Typed, "UID\r")
	}
	// A named key may move the focus, and the rest of the text may still not follow it out.
	w.configure("keyboard.only_in = 'kiosk'\n[[rule]]\nkeys = '{TAB}{DELAY 2s}{uid}{ENTER}'")
	w.lay()
	desk.Typed.Expect(w.t, "\t")
	focus(chat)
	testkit.WantText(w.t, w.outcome(), "typed-in-part", "only_in")
	w.configure("")
	w.expectText(chat.Typed, "UID\r")
}

const deskTitle = "Visitor Desk \u2013 Lobby"

func TestOnlyInOnX11(t *testing.T) {
	t.Parallel()
	x := rig.StartX(t)
	desk := x.Terminal()
	chat := x.Terminal()
	login := rig.LogIn(t, x.Env())
	login.Run("xdotool", "set_window", "--name", deskTitle, "--classname", "kiosk", desk.Window)
	login.Run("xdotool", "set_window", "--classname", "chat", chat.Window)
	checkOnlyIn(sitDown(t, login), desk, chat, func(terminal rig.Terminal) {
		x.Run("xdotool", "windowfocus", "--sync", terminal.Window)
	})
}

func TestOnlyInOnSway(t *testing.T) {
	t.Parallel()
	sway := rig.StartSway(t, "us")
	desk := sway.Terminal("kiosk", "--title", deskTitle)
	chat := sway.Terminal("chat")
	checkOnlyIn(sitDown(t, rig.LogIn(t, "WAYLAND_DISPLAY="+sway.Socket)), desk, chat, sway.Focus)
}

// KWin does not start here, so sway plays its part: a keymap that may differ from KDE's settings.
func TestKDEsLayoutIsCheckedAgainstTheCompositor(t *testing.T) {
	sway := rig.StartSway(t, "us")
	sitDown(t, rig.LogIn(t, "WAYLAND_DISPLAY="+sway.Socket)).expectText(sway.Terminal("desk").Typed, "UID\r")
	folder := t.TempDir()
	rig.Write(t, folder+"/kxkbrc", "[Layout]\nLayoutList=fr\n")
	t.Setenv("XDG_CONFIG_HOME", folder)
	t.Setenv("XDG_CURRENT_DESKTOP", "KDE")
	t.Setenv("WAYLAND_DISPLAY", sway.Socket)
	if layout, err := uinput.LiveLayout(); layout == "fr" {
		t.Errorf("got %q, %v", layout, err)
	}
}
