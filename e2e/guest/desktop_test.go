//go:build guest && linux

package guest

import (
	"strings"

	"github.com/jezek/xgb"
	"github.com/jezek/xgb/xproto"

	"utrust-agent/internal/ipc/protocol"
	"utrust-agent/internal/sim"
	"utrust-agent/internal/testkit"
	"utrust-agent/internal/testkit/rig"
)

func loginPrompt(m *machine) {
	sh(m.T, `printf '[Service]\nExecStart=/bin/sleep infinity\n' >/etc/systemd/system/getty@tty1.service
		systemctl daemon-reload; systemctl start getty@tty1`)
	m.expectRefusal("nobody is logged in")
	sh(m.T, "systemctl stop getty@tty1")
}

// xWindow takes the focus, and writes down the digits, hex letters and Enter of a US keyboard.
func xWindow(m *machine, display string) *rig.Buffer {
	var conn *xgb.Conn
	rig.Await(m, "the X server", func() bool {
		conn, _ = xgb.NewConnDisplay(display)
		return conn != nil
	})
	rig.ListenForKeys(m, conn)
	typed := &rig.Buffer{}
	go func() {
		places := []byte{19, 10, 11, 12, 13, 14, 15, 16, 17, 18, 38, 56, 54, 40, 26, 41, 36}
		for event, _ := conn.WaitForEvent(); event != nil; event, _ = conn.WaitForEvent() {
			press, _ := event.(xproto.KeyPressEvent)
			if at := strings.IndexByte(string(places), byte(press.Detail)); at >= 0 {
				_, _ = typed.Write([]byte{"0123456789ABCDEF\r"[at]})
			}
		}
	}()
	return typed
}

// desktop logs a user in at the console, as a display manager would, and starts the helper from its autostart file.
func desktop(m *machine) {
	const asClerk = "setpriv --reuid clerk --regid clerk --clear-groups "
	sh(m.T, `systemd-sysusers --inline 'u clerk 1500 - /tmp /bin/sh'; mkfifo -m 666 /tmp/autostart
		printf 'account required pam_permit.so\nauth required pam_permit.so\nsession required pam_systemd.so\n' >/etc/pam.d/desk
		systemd-run --quiet --unit desk --expand-environment=no -p User=clerk -p PAMName=desk -p TTYPath=/dev/tty1 -E XDG_SEAT=seat0 -E XDG_VTNR=1 \
			-E XDG_SESSION_TYPE=x11 -E XDG_SESSION_DESKTOP=xfce -E DISPLAY=:7 \
			sh -c 'Xvfb :7 -noreset -ac -extension GLX & read go </tmp/autostart; exec $(sed -n s/^Exec=//p /etc/xdg/autostart/utrust-agent.desktop)'`)
	window := xWindow(m, ":7")
	m.expectRefusal("helper that types into this desktop is not running")
	sh(m.T, "echo go >/tmp/autostart")
	m.awaitStatus("the helper", func(r protocol.Health) bool { return r.Helper })
	m.expectTap(window, "UID\r")

	lock := "busctl call org.freedesktop.login1 /org/freedesktop/login1/session/$(loginctl show-seat -P ActiveSession " +
		"seat0) org.freedesktop.login1.Session SetLockedHint b "
	m.configure("[[rule]]\nuid_prefix = '26'\nkeys = '{LOCK}'\n[[rule]]")
	locker := rig.Start(m, rig.Command(nil, "sh", "-ec",
		`busctl monitor --match "member=Lock,type=signal" | { grep -q Member=Lock; echo asked; `+lock+`true; }`))
	locker.Errs.Await(m, "Monitoring")
	m.reader.Insert(sim.Classic("26DEFAE7"))
	locker.Out.Await(m, "asked")
	m.awaitStatus("the lock", func(r protocol.Health) bool { return r.Unattended })
	m.reader.Remove()
	m.expectRefusal("screen is locked")
	sh(m.T, lock+"false")
	m.expectTap(window, "UID\r")

	testkit.WantText(m.T, says(m.T, asClerk+"utrust-agent watch"), "only to administrators", "status 1")
	testkit.WantText(m.T, says(m.T, asClerk+"cat "+configPath), "Permission denied")
	testkit.WantText(m.T, says(m.T, asClerk+"utrust-agent status"), "by the desktop's helper", "status 0")
	sh(m.T, "loginctl kill-user --signal KILL clerk")
	m.awaitStatus("the logout", func(r protocol.Health) bool { return !r.Helper && r.TypingProblem == "" })
}
