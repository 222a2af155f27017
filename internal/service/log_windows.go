package service

import (
	"io"
	"log/slog"
	"time"

	"golang.org/x/sys/windows/svc/eventlog"

	"utrust-agent/internal/sys/logs"
)

// LogPlace says where the service's log is.
const LogPlace = "Event Viewer, under Windows Logs, Application"

// eventLog falls back on errs where the Event Log cannot be opened.
func eventLog(errs io.Writer) logs.Sink {
	events, err := eventlog.Open(Name)
	if err != nil {
		return logs.To(errs)
	}
	return func(_ time.Time, level slog.Level, line string) {
		write := events.Info
		if level >= slog.LevelError {
			write = events.Error
		} else if level >= slog.LevelWarn {
			write = events.Warning
		}
		_ = write(logs.EventID(level, line), line) // there is nowhere to report a failure to
	}
}

func serviceLog(errs io.Writer) *slog.Logger { return logs.New(eventLog(errs)) }

// HelperLog writes to errs and to the Event Log, since a helper that the service has started has no terminal.
func HelperLog(errs io.Writer) *slog.Logger {
	return logs.New(logs.Both(logs.To(errs), eventLog(io.Discard).From(logs.Helper)))
}

// installLog is for what an unattended install would otherwise tell nobody.
func installLog() *slog.Logger {
	_ = eventlog.InstallAsEventCreate(Name, eventlog.Error|eventlog.Warning|eventlog.Info) // it is usually there already
	return logs.New(eventLog(io.Discard))
}
