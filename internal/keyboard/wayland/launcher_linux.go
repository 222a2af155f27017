package wayland

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
)

// launchers take the keyboard without being a window, so the compositor still names the window behind them as active.
// No protocol tells of that, but each runs only while it is open.
var launchers = []string{"bemenu", "fuzzel", "rofi", "tofi", "wmenu", "wofi"}

// runningLauncher returns the name of one that this user runs, or "".
func runningLauncher(proc string) string {
	paths, _ := filepath.Glob(filepath.Join(proc, "[0-9]*", "stat")) // the pattern is valid
	for _, path := range paths {
		stat, _ := os.ReadFile(path) // one that has ended has no name
		_, rest, _ := strings.Cut(string(stat), "(")
		name, state, _ := strings.Cut(rest, ") ")
		program, _, _ := strings.Cut(name, "-") // as in tofi-drun
		if !slices.Contains(launchers, program) || strings.HasPrefix(state, "Z") {
			continue
		}
		var owner syscall.Stat_t
		if syscall.Stat(path, &owner) == nil && int(owner.Uid) == os.Getuid() {
			return program
		}
	}
	return ""
}
