package logs

import (
	"log/slog"
	"testing"
)

func TestOneRecordIsOneLine(t *testing.T) {
	var got string
	New(func(_ slog.Level, line string) { got = line }).With("reader", "é").Warn("refused", "why", "a\nb", "keys", "\x1b[2J\u202E")
	if want := `refused: a\nb (reader: é; keys: \x1b[2J\u202e)`; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
