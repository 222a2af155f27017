package daemon

import (
	"log/slog"

	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/keyboard/local"
)

// prepareKeyboard makes the uinput device now, since a new one loses its first keys.
func prepareKeyboard(own *local.Keyboard, log *slog.Logger) {
	if err := own.Open(keyboard.UInput); err != nil {
		log.Warn("only desktops with a helper can be typed into", "why", err)
	}
}
