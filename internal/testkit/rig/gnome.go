//go:build linux

package rig

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/godbus/dbus/v5"
	"github.com/godbus/dbus/v5/prop"

	"utrust-agent/internal/testkit"
)

// Gnome is gnome-shell on Wayland, with the ibus that it starts.
type Gnome struct {
	*Login
	Shell *Process
	bus   *dbus.Conn
	// keyboard stands for the person's own.
	keyboard dbus.BusObject
}

const remoteDesktop = "org.gnome.Mutter.RemoteDesktop"

// StartGnome starts one that shows the desktop.
func StartGnome(t testing.TB) *Gnome {
	t.Helper()
	return startGnome(t, func(g *Gnome) *exec.Cmd { return g.Command(shellCommand[0], shellCommand[1:]...) })
}

var shellCommand = []string{"gnome-shell", "--headless", "--wayland", "--no-x11", "--virtual-monitor", "800x600"}

// StartGnomeWithShield starts one that can blank and lock its screen. The shell does that only where it finds GDM, and
// a folder of systemd's, which it gets in a mount namespace of its own.
func StartGnomeWithShield(t testing.TB) *Gnome {
	t.Helper()
	NeedRoot(t)
	Need(t, "gjs", "gjs")
	g := startGnome(t, func(g *Gnome) *exec.Cmd {
		const gdm = "org.gnome.DisplayManager"
		system, err := dbus.Connect(g.systemBus)
		testkit.Must(t, err)
		t.Cleanup(func() { _ = system.Close() })
		_, err = prop.Export(system, "/org/gnome/DisplayManager/Manager", prop.Map{gdm + ".Manager": {"Version": {Value: "43.0"}}})
		testkit.Must(t, err)
		_, err = system.RequestName(gdm, 0)
		testkit.Must(t, err)
		script := fmt.Sprintf(`mount -t tmpfs run /run && mkdir -p /run/systemd/seats &&
			exec setpriv --reuid %d --regid %[1]d --clear-groups "$0" "$@"`, Nobody)
		command := g.Command("unshare", append([]string{"--mount", "sh", "-c", script}, shellCommand...)...)
		command.SysProcAttr.Credential = nil
		return command
	})
	// A real session's bus starts this part of the shell.
	g.Start("sh", "-c", "exec $(sed -n s/^Exec=//p /usr/share/dbus-1/services/org.gnome.Shell.Notifications.service)")
	g.AwaitService("org.freedesktop.Notifications")
	return g
}

func startGnome(t testing.TB, shell func(*Gnome) *exec.Cmd) *Gnome {
	t.Helper()
	const accessibilityBus = "/usr/libexec/at-spi-bus-launcher"
	Need(t, "gnome-shell ibus libglib2.0-bin at-spi2-core", "gnome-shell", "ibus-daemon", "gsettings", accessibilityBus)
	g := &Gnome{
		Login: LogIn(t, "XDG_SESSION_TYPE=wayland", "XDG_CURRENT_DESKTOP=GNOME", "GDK_BACKEND=wayland",
			"MOZ_ENABLE_WAYLAND=1"),
	}
	g.Run("gsettings", "set", "org.gnome.desktop.interface", "enable-animations", "false")
	g.Run("gsettings", "set", "org.gnome.shell", "welcome-dialog-last-shown-version", "999")
	g.Set("sources", "[('xkb', 'us')]")
	g.Start(accessibilityBus, "--launch-immediately")
	g.AwaitService("org.a11y.Bus")
	command := shell(g)
	command.Env = slices.DeleteFunc(command.Env, func(v string) bool { return v == "NO_AT_BRIDGE=1" })
	g.Shell = Start(t, command)
	g.Shell.Errs.Await(t, "GNOME Shell started")
	g.Env = append(slices.Clone(g.Env), "WAYLAND_DISPLAY=wayland-0")
	g.bus = g.Connect()
	g.PlugKeyboard()
	g.ShowOverview(false)
	g.Await("ibus", "engine")
	// ibus leaves the shell's process group.
	t.Cleanup(func() { g.Run("ibus", "exit") })
	return g
}

// Set changes a setting of the input sources.
func (g *Gnome) Set(key, value string) {
	g.Run("gsettings", "set", "org.gnome.desktop.input-sources", key, value)
}

// SetTypingAssist switches an accessibility setting of the keyboard, and gives the shell time to follow.
func (g *Gnome) SetTypingAssist(key string, on bool) {
	g.Run("gsettings", "set", "org.gnome.desktop.a11y.keyboard", key, strconv.FormatBool(on))
	time.Sleep(time.Second)
}

// IBus returns the daemon that the shell has started.
func (g *Gnome) IBus() *os.Process {
	files, _ := filepath.Glob(g.Home + "/.config/ibus/bus/*wayland-0") // the pattern is valid
	if len(files) == 0 {
		g.t.Fatal("ibus has left no address")
	}
	content, err := os.ReadFile(files[0])
	testkit.Must(g.t, err)
	_, rest, _ := strings.Cut(string(content), "\nIBUS_DAEMON_PID=")
	pid, err := strconv.Atoi(strings.TrimSpace(rest))
	testkit.Must(g.t, err)
	process, err := os.FindProcess(pid)
	testkit.Must(g.t, err)
	return process
}

// ShowOverview opens or closes Activities.
func (g *Gnome) ShowOverview(shown bool) {
	shell := g.bus.Object("org.gnome.Shell", "/org/gnome/Shell")
	Await(g.t, "the overview", func() bool {
		testkit.Must(g.t, shell.SetProperty("org.gnome.Shell.OverviewActive", dbus.MakeVariant(shown)))
		time.Sleep(100 * time.Millisecond)
		now, err := shell.GetProperty("org.gnome.Shell.OverviewActive")
		return err == nil && now.Value() == shown
	})
}

// PlugKeyboard gives the desktop a keyboard.
func (g *Gnome) PlugKeyboard() {
	const leftShift = 42
	var path dbus.ObjectPath
	testkit.Must(g.t, g.bus.Object(remoteDesktop, "/org/gnome/Mutter/RemoteDesktop").Call(remoteDesktop+".CreateSession",
		0).Store(&path))
	g.keyboard = g.bus.Object(remoteDesktop, path)
	testkit.Must(g.t, g.keyboard.Call(remoteDesktop+".Session.Start", 0).Err)
	g.Press(leftShift)
}

// UnplugKeyboard leaves the desktop without one.
func (g *Gnome) UnplugKeyboard() {
	testkit.Must(g.t, g.keyboard.Call(remoteDesktop+".Session.Stop", 0).Err)
}

// Send presses or releases the key in a place, as Linux numbers them.
func (g *Gnome) Send(key uint32, down bool) error {
	return g.keyboard.Call(remoteDesktop+".Session.NotifyKeyboardKeycode", 0, key, down).Err
}

// Hold is Send at a person's pace.
func (g *Gnome) Hold(key uint32, down bool) {
	testkit.Must(g.t, g.Send(key, down))
	time.Sleep(60 * time.Millisecond)
}

// Press presses keys together.
func (g *Gnome) Press(keys ...uint32) {
	for _, key := range keys {
		g.Hold(key, true)
	}
	for _, key := range slices.Backward(keys) {
		g.Hold(key, false)
	}
}

// firefoxSettings skip the first start's pages. The proxy, on a closed loopback port, keeps it from the network.
const firefoxSettings = `
user_pref("network.proxy.type", 1);
user_pref("network.proxy.socks", "127.0.0.1");
user_pref("network.proxy.socks_port", %d);
user_pref("network.proxy.socks_remote_dns", true);
user_pref("network.proxy.failover_direct", false);
user_pref("network.proxy.allow_bypass", false);
user_pref("network.dns.disabled", true);
user_pref("network.captive-portal-service.enabled", false);
user_pref("network.connectivity-service.enabled", false);
user_pref("browser.aboutwelcome.enabled", false);
user_pref("browser.preonboarding.enabled", false);
user_pref("termsofuse.bypassNotification", true);
user_pref("browser.shell.checkDefaultBrowser", false);
user_pref("browser.startup.homepage_override.mstone", "ignore");
user_pref("datareporting.policy.dataSubmissionEnabled", false);
`

// StartFirefox shows a page.
func (l *Login) StartFirefox(url string) {
	settings := l.Write("firefox/user.js", fmt.Sprintf(firefoxSettings, testkit.FreePort(l.t)))
	l.Start("firefox-esr", "--profile", filepath.Dir(settings), "--kiosk", url)
}

// StartHeadlessFirefox shows a page with the policies in a folder that stands over /etc, and with more settings.
func StartHeadlessFirefox(t testing.TB, etc, settings, url string) *Process {
	Need(t, "firefox-esr", "firefox-esr")
	profile := Folder(t)
	Write(t, filepath.Join(profile, "user.js"), fmt.Sprintf(firefoxSettings, testkit.FreePort(t))+settings)
	return Start(t, WithOwnEtc(t, etc, []string{"HOME=" + profile}, "firefox-esr", "--headless", "--profile", profile, url))
}
