//go:build linux

package e2e

import (
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"utrust-agent/internal/refusal"
	"utrust-agent/internal/sim"
	"utrust-agent/internal/testkit"
	"utrust-agent/internal/testkit/rig"
)

func TestTheDesktopIsLookedAtAfterTheRead(t *testing.T) {
	t.Parallel()
	x := rig.StartX(t)
	window := x.Terminal()
	w := sitDown(t, rig.LogIn(t, x.Env()))
	for _, change := range []func(){func() { pressKey(t, x, keyCapsLock) }, func() { setLayout(x, "fr") }} {
		asked := make(chan struct{})
		changed := make(chan struct{})
		var once sync.Once
		w.reader.SetFault(func(e sim.Exchange, answer func() ([]byte, error)) ([]byte, error) {
			if !e.Escape {
				once.Do(func() { close(asked) })
				<-changed
			}
			return answer()
		})
		uid := w.lay()
		<-asked
		change()
		close(changed)
		window.Typed.Expect(t, uid+"\r")
		w.outcome()
	}
}

func TestTheKeptKeymapFollowsEachChange(t *testing.T) {
	x := rig.StartX(t)
	window := x.Terminal()
	typist := newTypist(t, "DISPLAY", x.Display)
	for _, layout := range []string{"us", "fr", "us(dvorak)", "be"} {
		setLayout(x, layout)
		typist.expect(window, hexText)
	}
	x.Run("xmodmap", "-e", "keycode 10 = x X")
	typist.expect(window, hexText)
}

func TestAnXServerThatWantsACookie(t *testing.T) {
	rig.Need(t, "xauth", "xauth")
	authority := filepath.Join(rig.Folder(t), "Xauthority")
	xauth := func(display, cookie string) {
		rig.Run(t, rig.Command(nil, "xauth", "-f", authority, "add", display, ".", cookie))
	}
	const cookie = "00112233445566778899aabbccddeeff"
	xauth(":9998", cookie)
	x := rig.StartX(t, "-auth", authority)
	xauth(":9998", strings.Repeat("ab", 16))
	xauth(x.Display, cookie)
	t.Setenv("XAUTHORITY", authority)
	newTypist(t, "DISPLAY", x.Display).expect(x.Terminal(), hexText)
}

func TestXAccessibilitySettingsAreTypedThroughAndKept(t *testing.T) {
	slow(t)
	rig.Need(t, "xkbset", "xkbset")
	login := rig.LogIn(t, rig.StartX(t).Env())
	field := login.OpenDialog("gtk", "field")
	w := sitDown(t, login)
	for _, setting := range [][]string{{"bouncekeys", "300"}, {"slowkeys", "300"}, {"mousekeys"}, {"sticky", "twokey", "latchlock"}} {
		login.Run("xkbset", setting...)
		before := login.Run("xkbset", "q")
		for _, hold := range []string{"0ms", "5ms"} {
			w.configure("keyboard = { mode = 'numpad', key_hold = '" + hold + "' }\n" + doubledRule)
			w.expectText(&field.Out, doubledText)
		}
		if after := login.Run("xkbset", "q"); after != before {
			t.Errorf("%s: the settings were\n%s\nand are\n%s", setting, before, after)
		}
		login.Run("xkbset", "-"+setting[0])
	}
}

func TestANewAgentReleasesTheKeyOfAKilledOne(t *testing.T) {
	slow(t)
	login := rig.LogIn(t, rig.StartX(t).Env())
	field := login.OpenDialog("gtk", "field")
	login.Run("xdotool", "keydown", "7") // XTEST's keys are the same whoever pressed them
	w := sitDown(t, login)
	field.Clear(t)
	w.expectTap(&field.Out)
}

func TestATapWakesAScreenSaverUnlessItLocks(t *testing.T) {
	slow(t)
	rig.Need(t, "xscreensaver", "xscreensaver")
	login := rig.LogIn(t, rig.StartX(t).Env())
	field := login.OpenDialog("gtk", "field")
	w := sitDown(t, login)
	login.Write(".xscreensaver", "mode: blank\nlock: False\nfade: False\n")
	login.Start("xscreensaver", "--no-splash")
	for _, command := range []string{"--activate", "--activate", "--lock"} {
		login.Await("xscreensaver-command", command)
		time.Sleep(3 * time.Second) // it ignores keys at first
		if command == "--lock" {
			w.expectRefusal(refusal.KeyboardGrabbed)
		} else {
			w.expectTap(&field.Out)
		}
	}
}

func TestAnXServerWhoseSocketFileIsGone(t *testing.T) {
	t.Parallel()
	x := rig.StartX(t)
	window := x.Terminal()
	testkit.Must(t, os.Remove("/tmp/.X11-unix/X"+x.Display[1:]))
	sitDown(t, rig.LogIn(t, x.Env())).expectText(window.Typed, "UID\r")
}

func TestAHeldKeyDoesNotRepeatWhileTheAgentStalls(t *testing.T) {
	t.Parallel()
	x := rig.StartX(t)
	window := x.Terminal()
	w := sitDown(t, rig.LogIn(t, x.Env()))
	w.configure("keyboard.key_hold = '150ms'")
	w.lay()
	window.Typed.Await(t, "0")
	frozen(t, w.agent.Process, func() { time.Sleep(time.Second) })
	if outcome := w.outcome(); !strings.HasPrefix("04AA0000112201\r", window.Typed.String()) {
		t.Errorf("typed %q with%s", window.Typed, outcome)
	}
}
