//go:build linux

package e2e

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/jezek/xgb"
	"github.com/jezek/xgb/xproto"

	"utrust-agent/internal/refusal"
	"utrust-agent/internal/sim"
	"utrust-agent/internal/testkit"
	"utrust-agent/internal/testkit/rig"
)

// startDunst returns what the daemon prints of each notice.
func startDunst(t *testing.T, login *rig.Login) *rig.Process {
	rig.Need(t, "dunst", "dunst")
	daemon := login.Start("stdbuf", "--output=L", "dunst", "-print")
	login.AwaitService("org.freedesktop.Notifications")
	return daemon
}

func TestRunExplainsARefusalAndBeeps(t *testing.T) {
	t.Parallel()
	rig.Need(t, "alsa-utils", "aplay")
	x := rig.StartX(t)
	window := x.Terminal()
	login := rig.LogIn(t, x.Env())
	played := login.Write("played", "")
	login.Write(".asoundrc", fmt.Sprintf("pcm.!default { type file; file %q; slave.pcm { type null } }", played))
	daemon := startDunst(t, login)
	w := sitDown(t, login)
	w.configure("feedback.sound = 'on'\n[[rule]]\nkeys = '{number}'")
	w.expectRefusal(refusal.MissingValue)
	daemon.Out.Await(t, "The badge lacks the number that is needed.")
	const threeBeepsAndPauses = 6 * 1764 * 2 // of 80 ms each, in bytes
	rig.Await(t, "the beeps", func() bool {
		sound, _ := os.ReadFile(played)
		return len(sound) >= threeBeepsAndPauses && bytes.Count(sound, []byte{0, 0}) < len(sound)/2-4000
	})
	if strings.Contains(daemon.Out.String(), "04AA") {
		t.Errorf("a notice holds the card's number:\n%s", &daemon.Out)
	}

	w.configure("")
	login.Await("xdotool", "search", "--onlyvisible", "--class", "Dunst")
	w.expectText(window.Typed, "UID\r")
	frozen(t, daemon.Process, func() {
		refused(t, w.agent, w.reader, sim.DESFire("08A1B2C3", ""), "random-uid")
		w.expectText(window.Typed, "UID\r")
	})
	login.Bus.Stop(syscall.SIGKILL)
	w.configure("[[rule]]\nrefuse = 'closed'")
	w.expectRefusal(refusal.RefusedByRule)
	w.configure("")
	w.expectText(window.Typed, "UID\r")
}

func TestOnlyTheHelperAtTheConsoleShowsANotice(t *testing.T) {
	t.Parallel()
	o := newOffice(t, "")
	seat := func(session string) (daemon *rig.Process) {
		login := rig.LogIn(t, rig.StartX(t).Env())
		daemon = startDunst(t, login)
		login.Env = append(login.Env, o.environment...)
		helper := login.Start(rig.Agent(t), "session")
		o.logind.Join(helper, session)
		helper.Errs.Await(t, "connected to the service")
		return daemon
	}
	behind := seat("nobody_else")
	inFront := seat("nobody")
	o.logind.Activate("nobody")
	refused(t, o.service, o.reader, sim.DESFire("08A1B2C3", ""), "random-uid")
	inFront.Out.Await(t, "This card gives a new number at each tap.")
	behind.Out.Expect(t, "")
}

const panelWithATray = `<channel name="xfce4-panel" version="1.0"><property name="configver" type="int" value="2"/>
<property name="panels" type="array"><value type="int" value="1"/><property name="panel-1" type="empty">
<property name="position" type="string" value="p=6;x=0;y=0"/><property name="size" type="uint" value="40"/>
<property name="plugin-ids" type="array"><value type="int" value="1"/></property></property></property>
<property name="plugins" type="empty"><property name="plugin-1" type="string" value="systray"/></property></channel>`

// The icon's colours, as X stores them.
const readyBlue, pausedGrey, attentionRed = "\xBF\x5F\x1F", "\x75\x68\x5F", "\x28\x28\xC6"

// startPanel returns once its tray shows the icon for ready.
func startPanel(t testing.TB, login *rig.Login, x *rig.X) (shows func(colour string) bool) {
	const settingsDaemon = "/usr/lib/x86_64-linux-gnu/xfce4/xfconf/xfconfd"
	rig.Need(t, "xfce4-panel", "xfce4-panel", settingsDaemon)
	login.Write(".config/xfce4/xfconf/xfce-perchannel-xml/xfce4-panel.xml", panelWithATray)
	login.Start(settingsDaemon)
	login.AwaitService("org.xfce.Xfconf")
	login.Start("xfce4-panel", "--disable-wm-check", "--sm-client-disable")

	display, err := xgb.NewConnDisplay(strings.TrimPrefix(x.Env(), "DISPLAY="))
	testkit.Must(t, err)
	t.Cleanup(display.Close)
	shows = func(colour string) bool {
		root := xproto.Drawable(xproto.Setup(display).DefaultScreen(display).Root)
		corner, err := xproto.GetImage(display, xproto.ImageFormatZPixmap, root, 0, 0, 80, 44, 0xFFFFFF).Reply()
		return err == nil && bytes.Count(corner.Data, []byte(colour)) > 100
	}
	rig.Await(t, "the ready icon", func() bool { return shows(readyBlue) })
	return shows
}

func TestTheTrayIconInXfcesPanel(t *testing.T) {
	t.Parallel()
	x := rig.StartX(t)
	login := rig.LogIn(t, x.Env(), "UTRUST_AGENT_SOCKET="+rig.Folder(t)+"/none")
	browser := login.Write("bin/xdg-open", "#!/bin/sh\necho $1 >$HOME/opened\n")
	testkit.Must(t, os.Chmod(browser, 0o755))
	login.Env = append(login.Env, "PATH="+filepath.Dir(browser)+":"+os.Getenv("PATH"))
	w := sitDown(t, login) // before the panel, as at a login
	testkit.Must(t, os.Chmod(w.config, 0o666))
	testkit.Must(t, os.Chmod(filepath.Dir(w.config), 0o777))
	shows := startPanel(t, login, x)

	watch := rig.Start(t, w.command(login, "watch"))
	rig.Await(t, "the paused icon", func() bool { return shows(pausedGrey) })
	watch.Stop(syscall.SIGINT)
	rig.Write(t, w.config, "oops")
	rig.Await(t, "the icon for attention", func() bool { return shows(attentionRed) })
	w.configure("feedback.tray = false")
	rig.Await(t, "no icon", func() bool { return !shows(attentionRed) && !shows(readyBlue) })
	w.configure("")
	rig.Await(t, "the icon's return", func() bool { return shows(readyBlue) })

	rig.Await(t, "the set-up, from the icon's menu", func() bool {
		login.Run("xdotool", "key", "Escape", "mousemove", "20", "20", "click", "1", "sleep", "1", "key", "End", "Return",
			"sleep", "1")
		opened, _ := os.ReadFile(filepath.Join(login.Home, "opened"))
		return strings.Contains(string(opened), "http://127.0.0.1:")
	})
}
