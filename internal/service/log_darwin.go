package service

import (
	"io"
	"log/slog"
	"os"
	"path/filepath"

	"utrust-agent/internal/logs"
)

// LogPlace says where the service's log is. It is a file, since macOS drops what arrives on the syslog socket.
const LogPlace = "/Library/Logs/utrust-agent.log"

func serviceLog(io.Writer) *slog.Logger {
	const administrators = 80
	return logs.New(logs.ToFile(LogPlace, administrators))
}

// HelperLog writes to errs and to a file in the user's own logs.
func HelperLog(errs io.Writer) *slog.Logger {
	home, _ := os.UserHomeDir() // without it, the file cannot be written
	return logs.New(logs.Both(logs.To(errs), logs.ToFile(filepath.Join(home, "Library/Logs/utrust-agent-helper.log"), logs.AnyGroup)))
}
