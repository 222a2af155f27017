//go:build linux || darwin

package logs

import (
	"log/slog"
)

// ForInstall keeps nothing: the package manager shows what the command prints.
func ForInstall() *slog.Logger { return slog.New(slog.DiscardHandler) }
