//go:build linux

package e2e

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"utrust-agent/internal/sim"
	"utrust-agent/internal/testkit"
	"utrust-agent/internal/testkit/rig"
)

// slow marks the tests that build packages, or start machines and whole desktops, which takes minutes.
func slow(t *testing.T) {
	slowAndAlone(t)
	t.Parallel()
}

func slowAndAlone(t *testing.T) {
	if os.Getenv("UTRUST_SLOW")+os.Getenv("UTRUST_REQUIRE_ALL") == "" {
		t.Skip("this takes minutes: set UTRUST_SLOW=1 to run it")
	}
}

func releases(t *testing.T) (older, newer string) {
	return rig.Packages(t, "1.0.0"), rig.Packages(t, "1.0.1", "linux/amd64", "windows/amd64")
}

// The tests themselves are in package guest.
func TestInALinuxMachine(t *testing.T) {
	slow(t)
	older, newer := releases(t)
	rig.RunInVM(t, "cp /job/guest /job/*.deb /root; install -D /job/program /home/dev/go/bin/utrust-agent; cd /root; ./guest -test.v -test.timeout 16m", map[string]string{
		"guest":     rig.GoBuild(t, "guest", "linux", "test", "-c", "-tags", "guest", "./e2e/guest"),
		"older.deb": filepath.Join(older, "utrust-agent_1.0.0_amd64.deb"),
		"newer.deb": filepath.Join(newer, "utrust-agent_1.0.1_amd64.deb"),
		"program":   rig.Agent(t),
	})
}

// The tests themselves are in package windows. They run alone: on a busy machine, letters have come in the wrong case
// after a change of Caps Lock, and whether that is Wine's doing or ours is not known.
func TestUnderWine(t *testing.T) {
	slowAndAlone(t)
	older, newer := releases(t)
	x := rig.StartX(t)
	setLayout(x, "de")
	windowsPath := func(folder, name string) string {
		return "Z:" + strings.ReplaceAll(filepath.Join(folder, name), "/", `\`)
	}
	tests := rig.Start(t, rig.StartWine(t, x).Command(rig.GoBuild(t, "windows.exe", "windows", "test", "-c", "-tags", "wine", "./e2e/windows"),
		"-test.v", "-test.timeout=4m", "-older", windowsPath(older, "utrust-agent_1.0.0_windows_amd64.msi"), "-newer", windowsPath(newer, "utrust-agent_1.0.1_windows_amd64.msi")))
	tests.Wait(t)
	t.Logf("under Wine:\n%s", &tests.Out)
}

func TestThePackages(t *testing.T) {
	slow(t)
	rig.Need(t, "rpm", "rpm")
	folder, _ := releases(t)
	list := func(script string) string { return rig.Run(t, rig.Command(nil, "sh", "-ec", "cd "+folder+"; "+script)) }
	if checked := list("sha256sum --check SHA256SUMS"); strings.Count(checked, "OK") != 9 {
		t.Errorf("want 9 packages:\n%s", checked)
	}
	installed := []string{"/usr/bin/utrust-agent", "/usr/share/man/man1/utrust-agent.1.gz", "/usr/share/bash-completion/completions/utrust-agent"}
	testkit.WantText(t, list("dpkg-deb --info *_arm64.deb; dpkg-deb --contents *_arm64.deb"), append(installed, "Architecture: arm64", "Version: 1.0.0")...)
	testkit.WantText(t, list("dpkg-deb --info *_armhf.deb; dpkg-deb --contents *_armhf.deb"), append(installed, "Architecture: armhf")...)
	for _, architecture := range []string{"x86_64", "aarch64", "armv6hl"} {
		testkit.WantText(t, list("rpm --query --list --scripts --requires --package *."+architecture+".rpm"), append(installed, "service install", "pcsc-lite-ccid")...)
	}
	testkit.WantText(t, list("tar -tvf *macos_arm64.tar.gz"), "/utrust-agent\n", "/install.sh", "/man/utrust-agent-doctor.1.gz")
	testkit.WantText(t, list("msiinfo export *.msi Property"), ";CONFIG", "1.0.0")
}

// PC/SC's words and pointers have another size there.
func TestThe32BitARMPackageTypes(t *testing.T) {
	slow(t)
	packages, _ := releases(t)
	unpacked := rig.Folder(t)
	rig.Run(t, rig.Command(nil, "dpkg-deb", "--extract", filepath.Join(packages, "utrust-agent_1.0.0_armhf.deb"), unpacked))
	reader := new5501()
	x := rig.StartX(t)
	setLayout(x, "ru")
	window := x.Terminal()
	config := configFile(t, "[[rule]]\nkeys = 'ж{uid|dec}{ENTER}'\n[keyboard]\nmode = 'keys'")
	awaitReady(t, rig.Start(t, rig.OnARM(t, []string{rig.StartPCSCD(t, reader).Env(), x.Env()}, unpacked+"/usr/bin/utrust-agent", "run", "--config", config)))
	reader.Insert(sim.DESFire("04A9DBA2853280", ""))
	window.Typed.Expect(t, "ж1312660696412800\r")
	rig.Await(t, "green", func() bool {
		return slices.Contains(reader.TakePanels(), sim.Panel{HostLEDs: true, Green: true, Buzzer: true})
	})
}
