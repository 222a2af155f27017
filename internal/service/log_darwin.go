package service

import (
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"runtime/debug"

	"utrust-agent/internal/sys/logs"
)

// LogPlace says where the service's log is. It is a file, since macOS drops what arrives on the syslog socket.
const LogPlace = "/Library/Logs/utrust-agent.log"

func serviceLog(io.Writer) *slog.Logger {
	const administrators = 80
	return logs.New(logs.ToFile(LogPlace, administrators))
}

// HelperLog writes to errs and to a file in the user's own logs, and has a crash written beside that. The LaunchAgent
// cannot name such a file, since one plist serves all users.
func HelperLog(errs io.Writer) *slog.Logger {
	home, _ := os.UserHomeDir() // without it, the file cannot be written
	crashPath := filepath.Join(home, "Library/Logs/utrust-agent-helper-crash.log")
	if crashes, err := os.OpenFile(crashPath, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600); err == nil {
		_ = debug.SetCrashOutput(crashes, debug.CrashOptions{}) // it keeps a copy of the descriptor
		_ = crashes.Close()
	}
	return logs.New(logs.Both(logs.To(errs), logs.ToFile(filepath.Join(home, "Library/Logs/utrust-agent-helper.log"), logs.AnyGroup)))
}
