//go:build linux

package e2e

import (
	"os"
	"path/filepath"
	"testing"

	"utrust-agent/internal/testkit"
	"utrust-agent/internal/testkit/rig"
)

// doctorInTerminal runs `doctor --typing` in an xterm, and returns its report and status. The terminal gets the focus
// unless another window is to keep it.
func doctorInTerminal(t *testing.T, x *rig.X, user uint32, focused bool, environment ...string) string {
	t.Helper()
	folder := rig.Folder(t)
	testkit.Must(t, os.Chmod(folder, 0o777))
	script := `cd $1; until [ -e go ]; do sleep 0.05; done; $0 doctor --typing >report 2>&1; echo "status $?" >>report`
	terminal := rig.Start(t,
		rig.As(t, user, rig.Command(append(environment, x.Env()), "xterm", "-T", folder, "-e", "sh", "-c", script,
			rig.Agent(t), folder)))
	if focused {
		x.Run("xdotool", "search", "--sync", "--onlyvisible", "--name", folder, "windowfocus", "--sync")
	}
	rig.Write(t, filepath.Join(folder, "go"), "")
	terminal.Wait(t)
	report, err := os.ReadFile(filepath.Join(folder, "report"))
	testkit.Must(t, err)
	return string(report)
}

func TestDoctorTyping(t *testing.T) {
	t.Parallel()
	x := rig.StartX(t)
	setLayout(x, "fr")
	alone := func(configText string) []string {
		return []string{
			"UTRUST_AGENT_SOCKET=" + filepath.Join(rig.Folder(t), "none"), "UTRUST_AGENT_CONFIG=" + configFile(t, configText),
		}
	}
	testkit.WantText(t, doctorInTerminal(t, x, alice, true, alone("keyboard.mode = 'us'")...),
		`"à&é\"'(-è_ç QBCDEF azywq, )" arrived`, "status 1")
	pressKey(t, x, keyCapsLock)
	testkit.WantText(t, doctorInTerminal(t, x, alice, true, alone("keyboard.only_in = 'chrome'")...),
		"arrived as it was typed, through x11", "status 0")
	x.Terminal()
	testkit.WantText(t, doctorInTerminal(t, x, alice, false, alone("")...), "did not arrive in this terminal", "status 1")
	output, _ := rig.Command(nil, rig.Agent(t), "doctor", "--typing").CombinedOutput()
	testkit.WantText(t, string(output), "run it in a terminal window")
}

func TestDoctorTypingThroughTheService(t *testing.T) {
	t.Parallel()
	o, _ := newStaffedOffice(t, "keyboard.only_in = 'chrome'")
	testkit.WantText(t, doctorInTerminal(t, o.x, bob, true, o.environment...), "only for the user at the console",
		"status 1")
	testkit.WantText(t, doctorInTerminal(t, o.x, alice, true, o.environment...), "by the service, through x11", "status 0")
	o.logind.Lock("alice", true)
	testkit.WantText(t, doctorInTerminal(t, o.x, alice, true, o.environment...), "the screen is locked", "status 1")
}
