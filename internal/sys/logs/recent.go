package logs

import (
	"context"
	"os/exec"
	"runtime"
	"time"
)

// Recent returns the last hundred lines of the service's log, through the system's own tool.
func Recent() (string, error) {
	command := []string{"journalctl", "--unit", "utrust-agent", "--lines", "100", "--no-pager"}
	switch runtime.GOOS {
	case "windows":
		command = []string{
			"wevtutil", "qe", "Application", "/q:*[System[Provider[@Name='utrust-agent']]]", "/c:100", "/rd:true", "/f:text",
		}
	case "darwin":
		command = []string{"tail", "-n", "100", Place}
	}
	ctx, cancel := context.WithTimeout(context.Background(), 10*time.Second)
	defer cancel()
	lines, err := exec.CommandContext(ctx, command[0], command[1:]...).Output()
	return string(lines), err
}
