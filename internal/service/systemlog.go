//go:build windows || darwin

package service

import (
	"io"
	"log/slog"

	kardianos "github.com/kardianos/service"

	"utrust-agent/internal/keyboard/local"
	"utrust-agent/internal/logs"
)

// newLog writes to the Event Log or the system log, and where that cannot be opened to errs.
func newLog(errs io.Writer) *slog.Logger {
	var system kardianos.Logger
	m, err := kardianos.New(nil, describe(""))
	if err == nil {
		system, err = m.SystemLogger(nil)
	}
	if err != nil {
		return logs.New(logs.To(errs))
	}
	return logs.New(func(level slog.Level, line string) {
		write := system.Info
		if level >= slog.LevelError {
			write = system.Error
		} else if level >= slog.LevelWarn {
			write = system.Warning
		}
		_ = write(line) // there is nowhere to report a failure to
	})
}

// prepareKeyboard has nothing to do: here only a helper can type.
func prepareKeyboard(*local.Keyboard, *slog.Logger) {}
