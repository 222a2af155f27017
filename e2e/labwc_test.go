//go:build linux && debian13

package e2e

import (
	"syscall"
	"testing"
	"time"

	"utrust-agent/internal/refusal"
	"utrust-agent/internal/testkit/rig"
)

// Unlike sway, labwc still names the window behind a launcher as active.
func TestOnlyInKnowsThatALauncherIsOpen(t *testing.T) {
	rig.Need(t, "labwc foot fuzzel", "labwc", "foot", "fuzzel")
	login := rig.LogIn(t, "WLR_BACKENDS=headless", "WLR_RENDERER=pixman", "WLR_LIBINPUT_NO_DEVICES=1")
	login.Start("labwc")
	login.Await("test", "-S", login.Home+"/wayland-0")
	login.Env = append(login.Env, "WAYLAND_DISPLAY=wayland-0")
	typed := &rig.Buffer{}
	login.Start("foot", "--app-id", "kiosk", "sh", "-c", rig.Record(t, typed))
	typed.Expect(t, "w\n")
	w := sitDown(t, login)
	w.configure("keyboard.only_in = 'kiosk'")
	w.expectText(typed, "UID\r")
	launcher := login.Start("fuzzel")
	time.Sleep(time.Second)
	w.expectRefusal(refusal.WrongWindow, `"fuzzel"`)
	launcher.Stop(syscall.SIGTERM)
	w.expectText(typed, "UID\r")
}
