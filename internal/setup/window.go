package setup

import (
	"fmt"
	"io"
	"log/slog"
	"slices"
	"strings"
	"time"

	"utrust-agent/internal/keyboard/local"
	"utrust-agent/internal/refusal"
)

// timeToClick is how long the person has to go to their program.
const timeToClick = 4 * time.Second

// findWindow notes the names of the window that has the focus after a moment, for only_in.
func (z *wizard) findWindow(actionBody) error {
	return z.whileBusy("Click in your program now, and come back after five seconds", func() error {
		time.Sleep(timeToClick)
		desktop := local.New(io.Discard, slog.New(slog.DiscardHandler))
		defer desktop.Close()
		window, err := desktop.Window()
		if err != nil {
			return fmt.Errorf("the window cannot be seen from here (%s): type part of its title", refusal.Of(err).Detail)
		}
		// The page's field has commas between its names.
		title, _, _ := strings.Cut(window.Title, ",")
		names := append([]string{strings.TrimSpace(title)}, window.Programs[:min(len(window.Programs), 1)]...)
		return z.update(func() error {
			z.window = slices.Compact(slices.DeleteFunc(names, func(name string) bool { return name == "" }))
			return nil
		})
	})
}
