//go:build linux

package rig

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"utrust-agent/internal/testkit"
)

// Far is another computer's desktop, which listens on a loopback port.
type Far struct {
	*X
	Port int
}

// StartVNC starts TigerVNC's server.
func StartVNC(t testing.TB) Far {
	t.Helper()
	Need(t, "tigervnc-standalone-server tigervnc-viewer", "Xtigervnc", "xtigervncviewer")
	port := testkit.FreePort(t)
	return Far{
		startServer(t, nil, "Xtigervnc", "-interface", "127.0.0.1", "-rfbport", fmt.Sprint(port), "-SecurityTypes", "None",
			"-geometry", "640x480"), port,
	}
}

// StartRDP starts xrdp in front of one session that needs no login.
func StartRDP(t testing.TB) Far {
	t.Helper()
	Need(t, "xrdp xorgxrdp freerdp2-x11", "/usr/sbin/xrdp", "/etc/X11/xrdp/xorg.conf", "xfreerdp")
	NeedRoot(t)
	folder := Folder(t)
	// This server names its socket before it has picked a display, so the display is chosen for it.
	port := testkit.FreePort(t)
	far := Far{startServer(t, []string{"XRDP_SOCKET_PATH=" + folder}, "/usr/lib/xorg/Xorg", fmt.Sprint(":", port),
		"-config", "xrdp/xorg.conf",
		"-logfile", filepath.Join(folder, "xorg.log")), port}
	settings := Write(t, filepath.Join(folder, "xrdp.ini"), fmt.Sprintf(`[Globals]
port=tcp://127.0.0.1:%d
fork=true
autorun=desk
security_layer=negotiate
crypt_level=high
certificate=
key_file=
max_bpp=32
allow_channels=true
[Channels]
drdynvc=true
[Logging]
LogFile=%s/xrdp.log
EnableSyslog=false
[desk]
name=desk
lib=libxup.so
port=%[2]s/xrdp_display_%[1]d
ip=127.0.0.1
code=20
username=na
password=na
`, port, folder))
	// xrdp will not start beside another's process id, so each has a /run of its own.
	Start(t, Command(nil, "unshare", "-m", "sh", "-ec",
		`mount -t tmpfs run /run; mkdir -p /run/xrdp/sockdir; exec /usr/sbin/xrdp -n -c "$0"`, settings))
	Await(t, "xrdp", func() bool {
		log, _ := os.ReadFile(filepath.Join(folder, "xrdp.log"))
		return strings.Contains(string(log), "listening")
	})
	return far
}
