package logs

import (
	"io"
	"log/slog"
	"time"

	"golang.org/x/sys/windows/svc/eventlog"
)

// Place says where the service's log is.
const Place = "Event Viewer, under Windows Logs, Application"

const eventSource = "utrust-agent"

// eventLog falls back on errs where the Event Log cannot be opened.
func eventLog(errs io.Writer) Sink {
	events, err := eventlog.Open(eventSource)
	if err != nil {
		return To(errs)
	}
	return func(_ time.Time, level slog.Level, line string) {
		write := events.Info
		if level >= slog.LevelError {
			write = events.Error
		} else if level >= slog.LevelWarn {
			write = events.Warning
		}
		_ = write(EventID(level, line), line) // there is nowhere to report a failure to
	}
}

// ForService returns the service's logger.
func ForService(errs io.Writer) *slog.Logger { return New(eventLog(errs)) }

// ForHelper writes to errs and to the Event Log, since a helper that the service has started has no terminal.
func ForHelper(errs io.Writer) *slog.Logger {
	return New(Both(To(errs), eventLog(io.Discard).From(Helper)))
}

// ForInstall is for what an unattended install would otherwise tell nobody.
func ForInstall() *slog.Logger {
	// It is usually there already.
	_ = eventlog.InstallAsEventCreate(eventSource, eventlog.Error|eventlog.Warning|eventlog.Info)
	return New(eventLog(io.Discard))
}
