package local

import (
	"errors"
	"log/slog"
	"strings"
	"testing"
	"time"

	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/keyboard/keys"
)

func TestStdoutKeepsTheDeadline(t *testing.T) {
	var out strings.Builder
	k := New(&out, slog.New(slog.DiscardHandler))
	for wait, want := range map[time.Duration]error{time.Hour: nil, -time.Second: keyboard.ErrTooLate} {
		ctx := keyboard.WithStartBy(t.Context(), time.Now().Add(wait))
		if err := k.Type(ctx, keys.Sequence{{Text: "1"}}, keyboard.Options{Backend: keyboard.Stdout}); !errors.Is(err, want) {
			t.Errorf("with %s left: %v", wait, err)
		}
	}
	if out.String() != "1\n" {
		t.Errorf("printed %q", out.String())
	}
}
