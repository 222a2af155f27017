package logs

import (
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"utrust-agent/internal/testkit"
)

func TestOneRecordIsOneLine(t *testing.T) {
	var got string
	New(func(_ slog.Level, line string) { got = line }).With("reader", "é").Warn("refused", "why", "a\nb", "keys", "\x1b[2J\u202E")
	if want := `refused: a\nb (reader: é; keys: \x1b[2J\u202e)`; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestALogFileStaysSmallAndSurvivesDeletion(t *testing.T) {
	path := filepath.Join(t.TempDir(), "log")
	log := New(ToFile(path, AnyGroup))
	for range 70 {
		log.Info(strings.Repeat("x", 100_000))
	}
	files, _ := filepath.Glob(path + "*")
	for _, name := range files {
		if file, err := os.Stat(name); err != nil || len(files) != 2 || file.Size() > 2_200_000 {
			t.Errorf("%s among %v: %v", name, files, err)
		}
	}
	testkit.Must(t, os.Remove(path))
	log.Warn("refused", "why", "no rule")
	content, _ := os.ReadFile(path)
	testkit.WantText(t, string(content), " refused: no rule\n")
}
