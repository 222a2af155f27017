//go:build windows || darwin

package daemon

import (
	"log/slog"

	"utrust-agent/internal/keyboard/local"
)

// prepareKeyboard has nothing to do: here only a helper can type.
func prepareKeyboard(*local.Keyboard, *slog.Logger) {}
