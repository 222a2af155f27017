//go:build linux

package e2e

import (
	"fmt"
	"strings"
	"syscall"
	"testing"
	"time"

	"utrust-agent/internal/refusal"
	"utrust-agent/internal/testkit"
	"utrust-agent/internal/testkit/rig"
)

// ownWords is what a person types with an input method, and what the field then holds.
type ownWords struct{ keys, text string }

var wordsOf = map[string]ownWords{
	"pinyin": {"n i h a o space Return", "你好"},
	"hangul": {"g k s Return", "한"},
	"anthy":  {"k a Return Return", "か"},
}

// expectComposing shows that the input method is at work.
func expectComposing(t testing.TB, login *rig.Login, field rig.Dialog, words ownWords) {
	t.Helper()
	login.Run("xdotool", append([]string{"key", "--delay", "100"}, strings.Fields(words.keys)...)...)
	field.Out.Expect(t, words.text+"\n")
}

func startIBus(t testing.TB, login *rig.Login) *rig.Process {
	rig.Need(t, "ibus ibus-gtk3 ibus-libpinyin ibus-hangul ibus-anthy", "ibus-daemon",
		"/usr/share/ibus/component/libpinyin.xml", "/usr/share/ibus/component/hangul.xml",
		"/usr/share/ibus/component/anthy.xml")
	login.Env = append(login.Env, "GTK_IM_MODULE=ibus", "XMODIFIERS=@im=ibus")
	daemon := login.Start("ibus-daemon", "--xim", "--panel", "disable", "--emoji-extension", "disable")
	login.Await("ibus", "engine", "xkb:us::eng")
	return daemon
}

func useEngine(login *rig.Login, engine string) {
	// ibus fails after it has switched, where an engine names no layout for it to set.
	login.Await("sh", "-c", `ibus engine $0; [ "$(ibus engine)" = $0 ]`, engine)
}

func TestIBus(t *testing.T) {
	slow(t)
	login := rig.LogIn(t, rig.StartX(t).Env())
	w := sitDown(t, login) // before ibus, as at login
	daemon := startIBus(t, login)
	field := login.OpenDialog("gtk", "field")
	w.expectTap(&field.Out)
	// Hangul and Anthy start in Latin, so the mode that their hotkey sets has to be kept as well.
	for _, method := range []struct{ name, engine, hotkey string }{
		{"hangul", "hangul", "shift+space"}, {"anthy", "anthy", "ctrl+j"}, {"pinyin", "libpinyin", ""},
	} {
		useEngine(login, method.engine)
		if method.hotkey != "" {
			login.Run("xdotool", "sleep", "0.5", "key", method.hotkey)
		}
		expectComposing(t, login, field, wordsOf[method.name])
		for range 3 {
			w.expectTap(&field.Out)
		}
		expectComposing(t, login, field, wordsOf[method.name])
	}
	login.Run("xdotool", "key", "Shift_L")
	w.expectTap(&field.Out)
	expectComposing(t, login, field, ownWords{"n i Return", "ni"})
	login.Run("xdotool", "key", "Shift_L")
	checkHardTimes(w, login, field, daemon)
	w.expectTap(&field.Out)
	w.agent.Stop(syscall.SIGKILL)
	time.Sleep(500 * time.Millisecond)
	expectComposing(t, login, field, wordsOf["pinyin"])
}

func startFcitx(t testing.TB, login *rig.Login) *rig.Process {
	rig.Need(t, "fcitx5 fcitx5-frontend-gtk3 fcitx5-pinyin fcitx5-hangul fcitx5-anthy", "fcitx5",
		"/usr/share/fcitx5/addon/pinyin.conf",
		"/usr/share/fcitx5/addon/hangul.conf", "/usr/share/fcitx5/addon/anthy.conf")
	login.Env = append(login.Env, "GTK_IM_MODULE=fcitx", "XMODIFIERS=@im=fcitx")
	profile := "[GroupOrder]\n0=Default\n[Groups/0]\nName=Default\nDefault Layout=us\nDefaultIM=pinyin\n"
	for i, name := range []string{"keyboard-us", "pinyin", "hangul", "anthy", "keyboard-ru"} {
		profile += fmt.Sprintf("[Groups/0/Items/%d]\nName=%s\n", i, name)
	}
	login.Write(".config/fcitx5/profile", profile)
	login.Write(".config/fcitx5/config", "[Behavior]\nActiveByDefault=True\n")
	daemon := login.Start("fcitx5", "--disable", "cloudpinyin")
	login.AwaitService("org.fcitx.Fcitx5")
	return daemon
}

func useFcitxMethod(login *rig.Login, name string) {
	login.Await("sh", "-c", `fcitx5-remote -s $0; [ "$(fcitx5-remote -n)" = $0 ]`, name)
}

func TestFcitx(t *testing.T) {
	slow(t)
	login := rig.LogIn(t, rig.StartX(t).Env())
	w := sitDown(t, login)
	daemon := startFcitx(t, login)
	field := login.OpenDialog("gtk", "field")
	useFcitxMethod(login, "keyboard-ru")
	w.expectTap(&field.Out)
	for _, name := range []string{"hangul", "anthy", "pinyin"} {
		useFcitxMethod(login, name)
		for range 3 {
			w.expectTap(&field.Out)
		}
		expectComposing(t, login, field, wordsOf[name])
	}
	checkHardTimes(w, login, field, daemon)

	testkit.Must(t, login.Connect().Object("org.fcitx.Fcitx5", "/controller").
		Call("org.fcitx.Fcitx.Controller1.SetInputMethodGroupInfo", 0, "Default", "us",
			[]struct{ Name, Layout string }{{"pinyin", ""}}).Err)
	w.expectRefusal(refusal.InputMethod, "first in the list")
}

// checkHardTimes begins and ends with pinyin active.
func checkHardTimes(w *workplace, login *rig.Login, field rig.Dialog, daemon *rig.Process) {
	t := w.t
	w.configure("[[rule]]\nkeys = 'ni{SPACE}hao{TAB}{uid}{ENTER}'")
	w.expectText(&field.Out, "ni hao|UID\n")

	w.configure("[[rule]]\nkeys = '{uid}Ж'\n[keyboard]\nmode = 'keys'")
	w.expectRefusal(refusal.MissingKey)
	expectComposing(t, login, field, wordsOf["pinyin"])
	w.configure("")

	uid := ""
	frozen(t, field.Process.Process, func() {
		uid = w.lay()
		time.Sleep(time.Second)
	})
	testkit.WantText(t, w.outcome(), " typed (")
	field.Out.Expect(t, uid+"\n")

	frozen(t, daemon.Process, func() { w.expectRefusal(refusal.InputMethod, "does not answer") })
	w.expectTap(&field.Out)
	expectComposing(t, login, field, wordsOf["pinyin"])

	frozen(t, field.Process.Process, func() { w.expectRefusal(refusal.TypedInPart, "did not take the keys in time") })
	login.Run("xdotool", "sleep", "0.5", "key", "--delay", "100", "Escape", "ctrl+a", "BackSpace")
	expectComposing(t, login, field, wordsOf["pinyin"])
}
