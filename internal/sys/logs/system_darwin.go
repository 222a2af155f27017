package logs

import (
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"runtime/debug"
)

// Place says where the service's log is. It is a file, since macOS drops what arrives on the syslog socket.
const Place = "/Library/Logs/utrust-agent.log"

// ForService returns the service's logger.
func ForService(io.Writer) *slog.Logger {
	const administrators = 80
	return New(ToFile(Place, administrators))
}

// ForHelper writes to errs and to a file in the user's own logs, and has a crash written beside that. The LaunchAgent
// cannot name such a file, since one plist serves all users.
func ForHelper(errs io.Writer) *slog.Logger {
	home, _ := os.UserHomeDir() // without it, the file cannot be written
	crashPath := filepath.Join(home, "Library/Logs/utrust-agent-helper-crash.log")
	if crashes, err := os.OpenFile(crashPath, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600); err == nil {
		_ = debug.SetCrashOutput(crashes, debug.CrashOptions{}) // it keeps a copy of the descriptor
		_ = crashes.Close()
	}
	return New(Both(To(errs), ToFile(filepath.Join(home, "Library/Logs/utrust-agent-helper.log"), AnyGroup)))
}
