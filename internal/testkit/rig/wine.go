//go:build linux

package rig

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"utrust-agent/internal/testkit"
)

const wine, wineServer = "/usr/lib/wine/wine64", "/usr/lib/wine/wineserver64"

// Wine is a fresh Windows installation under Wine, with a stand-in for winscard.dll.
type Wine struct {
	prefix      string
	environment []string
}

// StartWine shows its windows on x. Wine keeps no Event Log, and prints what a program reports to it on stderr.
func StartWine(t testing.TB, x *X) *Wine {
	t.Helper()
	Need(t, "wine64 gcc-mingw-w64-x86-64-win32", wine, "x86_64-w64-mingw32-gcc")
	prefix := filepath.Join(Folder(t), "prefix")
	w := &Wine{prefix, []string{
		x.Env(), "WINEPREFIX=" + prefix, "WINEDEBUG=-all,+eventlog",
		"WINEDLLOVERRIDES=winscard=n;mscoree,mshtml,winemenubuilder.exe=", "LC_ALL=C.UTF-8",
		"UTRUST_AGENT_CONFIG=", "UTRUST_AGENT_SOCKET=",
	}}
	testkit.Must(t, os.Mkdir(prefix, 0o755))
	// This ends the prefix's own processes, and no others.
	stop := func() { _ = Command(w.environment, wineServer, "--kill").Run() }
	t.Cleanup(stop)
	Start(t, w.Command("wineboot", "--init")).Wait(t)
	for _, library := range []string{"winscard", "bcryptprimitives"} {
		Run(t, Command(nil, "cp", "--remove-destination", Build(t, library+".dll", func(output string) *exec.Cmd {
			return Command(nil, "x86_64-w64-mingw32-gcc", "-shared", "-o", output, "e2e/windows/testdata/"+library+".c",
				"-ladvapi32")
		}), w.Path("windows/system32")))
	}
	// The service manager of the very first start cannot start services.
	stop()
	Run(t, Command(w.environment, wineServer, "--wait"))
	return w
}

// Path returns where a path on drive C is.
func (w *Wine) Path(onDriveC string) string { return filepath.Join(w.prefix, "drive_c", onDriveC) }

// Command prepares a Windows program.
func (w *Wine) Command(program string, arguments ...string) *exec.Cmd {
	return Command(w.environment, wine, append([]string{program}, arguments...)...)
}
