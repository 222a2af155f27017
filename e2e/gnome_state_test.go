//go:build linux

package e2e

import (
	"syscall"
	"testing"
	"time"

	"utrust-agent/internal/refusal"
	"utrust-agent/internal/testkit"
	"utrust-agent/internal/testkit/rig"
)

// doubled has keys that follow themselves, with and without Shift.
const doubledRule, doubledText = "[[rule]]\nkeys = '1332AAaA99{ENTER}'\n", "1332AAaA99\n"

func TestGnomesAccessibilitySettings(t *testing.T) {
	slow(t)
	g, _ := sitDownAtGnome(t, rig.StartGnome(t))
	for _, setting := range []string{"bouncekeys-enable", "stickykeys-enable", "mousekeys-enable"} {
		t.Log(setting)
		g.SetTypingAssist(setting, true)
		for _, mode := range []string{"auto", "keys", "keys"} {
			g.configure("keyboard.mode = '" + mode + "'\n" + doubledRule)
			g.expectText(g.lines, doubledText)
		}
		g.configure("keyboard.mode = 'numpad'\n[[rule]]\nkeys = '1332{ENTER}'")
		g.expectText(g.lines, "1332\n")
		g.Press(placeQ) // no Shift is left latched or locked
		g.Press(placeEnter)
		g.lines.Expect(t, "q\n")
		testkit.WantText(t, g.Run("gsettings", "get", "org.gnome.desktop.a11y.keyboard", setting), "true")
		g.SetTypingAssist(setting, false)
	}
	g.SetTypingAssist("slowkeys-enable", true)
	g.expectRefusal(refusal.KeyboardSetting, "Slow Keys")
	report, _ := g.command(g.Login, "doctor", "--config", g.config).CombinedOutput()
	testkit.WantText(t, string(report), "Slow Keys is on")
	g.SetTypingAssist("slowkeys-enable", false)
	g.expectText(g.lines, "1332\n")
}

func TestGnomeKeepsTapsInOrderForAStoppedProgram(t *testing.T) {
	slow(t)
	g, field := sitDownAtGnome(t, rig.StartGnome(t))
	want := ""
	frozen(t, field.Process.Process, func() {
		for range 2 {
			want += g.lay() + "\n"
			testkit.WantText(t, g.outcome(), " typed (")
		}
	})
	g.lines.Expect(t, want)

	// Here there are no keys to fall back on, so no Enter follows text that the program has not taken.
	g.Set("sources", "[('xkb', 'ru')]")
	g.awaitQ("й")
	frozen(t, field.Process.Process, func() {
		for range 2 {
			g.expectRefusal(refusal.TypedInPart, "did not show that it took the text")
		}
	})
	field.Clear(t)
	g.expectTap(g.lines)
}

func TestGnomesInputMethodOutlivesTheAgent(t *testing.T) {
	slow(t)
	g, _ := sitDownAtGnome(t, rig.StartGnome(t))
	g.Set("sources", "[('ibus', 'libpinyin')]")
	g.awaitEngine("libpinyin")
	g.expectTap(g.lines)
	g.agent.Stop(syscall.SIGKILL)
	g.awaitEngine("libpinyin")
}

func TestATapWakesGnomeUnlessItIsLocked(t *testing.T) {
	slow(t)
	g, _ := sitDownAtGnome(t, rig.StartGnomeWithShield(t))
	shield := g.Connect().Object("org.gnome.Shell", "/org/gnome/ScreenSaver")
	awaitShield := func() {
		rig.Await(t, "the shield", func() (active bool) {
			return shield.Call("org.gnome.ScreenSaver.GetActive", 0).Store(&active) == nil && active
		})
		time.Sleep(time.Second)
	}
	for range 2 {
		testkit.Must(t, shield.Call("org.gnome.ScreenSaver.SetActive", 0, true).Err)
		awaitShield()
		g.expectTap(g.lines)
	}
	shield.Go("org.gnome.ScreenSaver.Lock", 0, nil)
	awaitShield()
	g.expectRefusal(refusal.ScreenLocked)
	awaitShield()
}
