//go:build linux

package e2e

import (
	"strings"
	"testing"

	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/testkit"
	"utrust-agent/internal/testkit/rig"
)

func TestWayland(t *testing.T) {
	sway := rig.StartSway(t, "fr")
	other, window := sway.Terminal("other"), sway.Terminal("field")
	k := newTypist(t, "WAYLAND_DISPLAY", sway.Socket)
	if k.Name() != "wayland" {
		t.Errorf("auto picked %s", k.Name())
	}
	for _, k.options.Mode = range []keyboard.Mode{
		keyboard.ModeKeys, keyboard.ModeUS, keyboard.ModeNumpad, keyboard.ModeUnicode,
	} {
		k.expect(window, hexText)
	}
	k.options.Mode = keyboard.ModeAuto
	k.expect(window, hardText)
	k.expect(window, strings.Repeat("Aλ", 256))
	testkit.Must(t, k.try("", "TAB", "BACKSPACE", "DELAY 10ms", "LEFT", "F5", "CTRL+A", "ALT+B", "SHIFT+TAB"))
	window.Typed.Expect(t, "\t\x7f\x1b[D\x1b[15~\x01\x1bb\x1b[Z")
	checkFocusMove(t, k, window, other, func() { sway.Focus(other) })
}

func TestWaylandTapAndRemoval(t *testing.T) {
	t.Parallel()
	reader, sway := new5501(), rig.StartSway(t, "ru")
	window := sway.Terminal("field")
	startAgent(t, []string{rig.StartPCSCD(t, reader).Env(), "WAYLAND_DISPLAY=" + sway.Socket},
		"run", "--config", configFile(t, "[[rule]]\non_remove = '{CTRL+L}'"))
	reader.Insert(cardA())
	window.Typed.Expect(t, "26DEFAE7\r")
	reader.Remove()
	window.Typed.Expect(t, "\x0c")
}
