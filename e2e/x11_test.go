//go:build linux

package e2e

import (
	"errors"
	"fmt"
	"io"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/jezek/xgb"
	"github.com/jezek/xgb/xproto"
	"github.com/jezek/xgb/xtest"

	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/keyboard/keys"
	"utrust-agent/internal/keyboard/local"
	"utrust-agent/internal/testkit"
	"utrust-agent/internal/testkit/rig"
)

// testKeyboard types through the real back end, from this process. Tests that use it set the environment, so none is
// parallel.
type testKeyboard struct {
	*local.Keyboard
	t       *testing.T
	options keyboard.Options
}

func newTypist(t *testing.T, variable, value string) *testKeyboard {
	t.Setenv(variable, value)
	own := local.New(io.Discard, slog.New(slog.DiscardHandler))
	t.Cleanup(own.Close)
	testkit.Must(t, own.Open(keyboard.Auto))
	return &testKeyboard{own, t, keyboard.Options{Backend: keyboard.Auto, Mode: keyboard.ModeAuto}}
}

// try types text, and then the keys that are named.
func (k *testKeyboard) try(text string, names ...string) error {
	sequence := keys.Sequence{{Text: text}}
	for _, name := range names {
		stroke, err := keys.Parse(name)
		testkit.Must(k.t, err)
		sequence = append(sequence, stroke)
	}
	return k.Type(k.t.Context(), sequence, k.options)
}

func (k *testKeyboard) expect(window rig.Terminal, text string) {
	k.t.Helper()
	testkit.Must(k.t, k.try(text, "ENTER"))
	window.Typed.Expect(k.t, text+"\r")
}

const (
	// hardText has dead keys, third levels, and letters that each layout lacks or moves.
	hardText = "0123456789 ABCDEF abcdef QWYZMI qwyzmi -_.,:;/@#{}\\| ^`~'\" éÉßıİЖж€"
	hexText  = "0123456789ABCDEF"
)

var layouts = []string{
	"us", "fr", "be", "de", "ch", "cz", "hu", "tr", "ru", "gr", "jp", "us(dvorak)", "us(intl)", "fr(bepo)",
}

func setLayout(x *rig.X, layout string) {
	x.Run("setxkbmap", append([]string{"-option", "", "-variant", "", "-layout"}, strings.Fields(layout)...)...)
}

const keyQ, keyShift, keyCapsLock, keyScrollLock = 24, 50, 66, 78

// pressKey presses keys by their place, as a person would.
func pressKey(t *testing.T, x *rig.X, codes ...byte) {
	conn, err := xgb.NewConnDisplay(x.Display)
	testkit.Must(t, err)
	defer conn.Close()
	testkit.Must(t, xtest.Init(conn))
	for _, kind := range []byte{xproto.KeyPress, xproto.KeyRelease} {
		for _, code := range codes {
			testkit.Must(t, xtest.FakeInputChecked(conn, kind, code, 0, 0, 0, 0, 0).Check())
		}
	}
}

// keyboardState is the keys that are down, and the modifiers and group in force.
func keyboardState(t *testing.T, x *rig.X) string {
	conn, err := xgb.NewConnDisplay(x.Display)
	testkit.Must(t, err)
	defer conn.Close()
	down, downErr := xproto.QueryKeymap(conn).Reply()
	pointer, pointerErr := xproto.QueryPointer(conn, xproto.Setup(conn).DefaultScreen(conn).Root).Reply()
	testkit.Must(t, errors.Join(downErr, pointerErr))
	return fmt.Sprintf("%X, %04X", strings.Trim(string(down.Keys), "\x00"), pointer.Mask)
}

// One agent lives through all of these, so each is also a layout switched while it runs.
func TestX11Layouts(t *testing.T) {
	x := rig.StartX(t)
	window, k := x.Terminal(), newTypist(t, "DISPLAY", x.Display)
	for _, layout := range layouts {
		setLayout(x, layout)
		for _, caps := range []string{"0000", "0002"} {
			k.t.Log(layout, caps)
			for _, text := range strings.SplitAfter(hardText, "qwyzmi") {
				k.expect(window, text)
			}
			if got := keyboardState(t, x); got != ", "+caps {
				t.Errorf("%s: the keyboard is left as %s", layout, got)
			}
			if layout == "jp" {
				pressKey(t, x, keyShift, keyCapsLock)
			} else {
				pressKey(t, x, keyCapsLock)
			}
		}
	}
}

func TestX11SecondGroup(t *testing.T) {
	x := rig.StartX(t)
	window, k := x.Terminal(), newTypist(t, "DISPLAY", x.Display)
	k.options.Mode = keyboard.ModeKeys
	for _, layout := range []string{"us,ru", "us,fr", "fr,gr"} {
		setLayout(x, layout+" -option grp:sclk_toggle")
		pressKey(t, x, keyScrollLock)
		k.expect(window, hexText+"abc")
		testkit.Must(t, k.try("", "CTRL+A"))
		window.Typed.Expect(t, "\x01")
		pressKey(t, x, keyQ)
		window.Typed.Expect(t, map[string]string{"us,ru": "й", "us,fr": "a", "fr,gr": ";"}[layout])
		pressKey(t, x, keyScrollLock)
	}
}

func TestX11Modes(t *testing.T) {
	x := rig.StartX(t)
	window, k := x.Terminal(), newTypist(t, "DISPLAY", x.Display)
	setLayout(x, "fr")
	keymap := x.Run("xkbcomp", x.Display, "-")
	for _, k.options.Mode = range []keyboard.Mode{keyboard.ModeKeys, keyboard.ModeUnicode, keyboard.ModeNumpad} {
		k.expect(window, hexText)
	}
	k.options.Mode = keyboard.ModeUS
	testkit.Must(t, k.try("12A"))
	window.Typed.Expect(t, "&éQ")

	k.options.Mode = keyboard.ModeKeys
	testkit.WantError(t, k.try("12Ж"), "no key of the layout")
	testkit.Must(t, k.try("", "TAB", "ESC", "BACKSPACE", "DELAY 10ms", "LEFT", "F5", "CTRL+A", "ALT+B", "SHIFT+TAB"))
	window.Typed.Expect(t, "\t\x1b\x7f\x1b[D\x1b[15~\x01\x1bb\x1b[Z")

	symbolsOf := func(keymap string) string {
		return keymap[strings.Index(keymap, "    key <"):strings.Index(keymap, "xkb_geometry")]
	}
	k.Close()
	if keyboardState(t, x) != ", 0000" || symbolsOf(x.Run("xkbcomp", x.Display, "-")) != symbolsOf(keymap) {
		t.Errorf("the keymap or the state (%s) is not as it was", keyboardState(t, x))
	}
}

// A layout set for the real keyboard alone, as xorg.conf does it, is not the one that typed keys are read through.
func TestX11LayoutOfOneDevice(t *testing.T) {
	x := rig.StartX(t)
	window, k := x.Terminal(), newTypist(t, "DISPLAY", x.Display)
	x.Run("setxkbmap", "-device", "3", "fr")
	x.Run("setxkbmap", "-device", "5", "de")
	k.expect(window, hexText+"yz")
}

func TestX11Refusals(t *testing.T) {
	x := rig.StartX(t)
	other, window, k := x.Terminal(), x.Terminal(), newTypist(t, "DISPLAY", x.Display)
	x.Run("xdotool", "keydown", "Control_L")
	testkit.WantError(t, k.try(hexText), "let go")
	x.Run("xdotool", "keyup", "Control_L")

	conn, err := xgb.NewConnDisplay(x.Display)
	testkit.Must(t, err)
	defer conn.Close()
	locker, err := xproto.NewWindowId(conn)
	testkit.Must(t, err)
	xproto.CreateWindow(conn, 0, locker, xproto.Setup(conn).DefaultScreen(conn).Root, 0, 0, 99, 99, 0,
		xproto.WindowClassInputOutput, 0, xproto.CwOverrideRedirect, []uint32{1})
	xproto.MapWindow(conn, locker)
	_, err = xproto.GrabKeyboard(conn, false, locker, 0, xproto.GrabModeAsync, xproto.GrabModeAsync).Reply()
	testkit.Must(t, err)
	testkit.WantError(t, k.try(hexText), "lock screen")
	testkit.Must(t, xproto.DestroyWindowChecked(conn, locker).Check())
	k.expect(window, "1")

	checkFocusMove(t, k, window, other, func() { x.Run("xdotool", "windowfocus", other.Window) })
	if got := keyboardState(t, x); got != ", 0000" {
		t.Errorf("the keyboard is left as %s", got)
	}
}

func checkFocusMove(t *testing.T, k *testKeyboard, window, other rig.Terminal, move func()) {
	k.options.KeyDelay, k.options.KeyHold = 500*time.Millisecond, 5*time.Millisecond
	result := make(chan error)
	go func() { result <- k.try("AAAAAAAAAAAAAAAA", "ENTER") }()
	window.Typed.Await(t, "A")
	move()
	err := <-result
	testkit.WantError(t, err, "focus moved")
	if !errors.Is(err, keyboard.ErrPartial) || other.Typed.String() != "" ||
		strings.Contains(window.Typed.String(), "\r") {
		t.Errorf("%v; the windows got %q and %q", err, window.Typed, other.Typed)
	}
}

func TestX11InChromium(t *testing.T) {
	x := rig.StartX(t)
	page, k := rig.StartChromium(t, x), newTypist(t, "DISPLAY", x.Display)
	page.MustEval(`() => {
		document.title = 'field';
		window.field = document.body.appendChild(document.createElement('input'));
		field.onkeydown = (e) => /^(Shift|Alt|Caps)/.test(e.key) || seen.push(e.key + '=' + e.code);
		field.focus();
	}`)
	x.Run("xdotool", "search", "--sync", "--onlyvisible", "--name", "^field$", "windowfocus", "--sync")
	rig.Await(t, "the focus", func() bool { return page.MustEval(`() => document.hasFocus()`).Bool() })
	typed := func(text string) (value, seen string) {
		page.MustEval(`() => { field.value = ''; window.seen = []; }`)
		testkit.Must(t, k.try(text, "ENTER"))
		rig.Eventually(func() bool { return page.MustEval(`() => seen.at(-1) === 'Enter=Enter'`).Bool() })
		return page.MustEval(`() => field.value`).Str(), page.MustEval(`() => seen.slice(0, -1).join(' ')`).Str()
	}
	for layout, want := range map[string]string{
		"us": "1=Digit1 A=KeyA z=KeyZ", "fr": "1=Digit1 A=KeyQ z=KeyW", "de": "1=Digit1 A=KeyA z=KeyY",
		"cz": "1=Digit1 A=KeyA z=KeyY", "us(dvorak)": "1=Digit1 A=KeyA z=Slash", "ru,us": "1=Digit1 A=KeyA z=KeyZ", "ru": "",
	} {
		setLayout(x, layout)
		for range 2 {
			if value, seen := typed("1Az"); value != "1Az" || (seen != want && want != "") {
				t.Errorf("%s: the field holds %q, from %s", layout, value, seen)
			}
			for _, text := range strings.SplitAfter(hardText, "qwyzmi") {
				if value, seen := typed(text); value != text {
					t.Fatalf("%s: the field holds %q, want %q, from %s", layout, value, text, seen)
				}
			}
			pressKey(t, x, keyCapsLock)
		}
	}
	k.options.Mode = keyboard.ModeNumpad
	if value, seen := typed("10"); value != "10" || !strings.Contains(seen, "1=Numpad1 0=Numpad0") {
		t.Errorf("numpad: the field holds %q, from %s", value, seen)
	}
}
