package logs

import (
	"io"
	"log/slog"
)

// Place says where the service's log is.
const Place = "`journalctl -u utrust-agent`"

// ForService returns the service's logger.
func ForService(errs io.Writer) *slog.Logger { return New(To(errs)) }

// ForHelper writes to errs, which the desktop keeps.
func ForHelper(errs io.Writer) *slog.Logger { return New(To(errs)) }
