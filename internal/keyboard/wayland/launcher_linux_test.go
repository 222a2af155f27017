package wayland

import (
	"os"
	"path/filepath"
	"testing"

	"utrust-agent/internal/testkit"
)

func TestAnOpenLauncherIsFound(t *testing.T) {
	for stat, want := range map[string]string{
		"7 (fuzzel) S 1 7": "fuzzel", "7 (tofi-drun) R 1 7": "tofi", "7 (fuzzel) Z 1 7": "", "7 (profile) S 1 7": "", "": "",
	} {
		proc := t.TempDir()
		testkit.Must(t, os.Mkdir(filepath.Join(proc, "7"), 0o755))
		testkit.Must(t, os.WriteFile(filepath.Join(proc, "7", "stat"), []byte(stat), 0o644))
		if got := runningLauncher(proc); got != want {
			t.Errorf("%q gives %q, want %q", stat, got, want)
		}
	}
}
