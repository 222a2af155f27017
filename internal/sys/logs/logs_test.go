package logs

import (
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"utrust-agent/internal/testkit"
)

func TestOneRecordIsOneLine(t *testing.T) {
	var got string
	New(func(_ time.Time, _ slog.Level, line string) { got = line }).With("reader", "é").Warn("refused", "why", "a\nb",
		"keys", "\x1b[2J\u202E")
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

func TestAQueuedLogNeverWaitsAndCountsWhatItDrops(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		unread, pipe := io.Pipe()
		log, stop := Queue(New(To(pipe)))
		log = log.With("reader", "A")
		log.Info("first")
		synctest.Wait()
		for range 1030 {
			log.Info("typed")
		}
		time.Sleep(time.Hour)
		go func() {
			stop()
			_ = pipe.Close()
		}()
		written, err := io.ReadAll(unread)
		testkit.Must(t, err)
		testkit.WantText(t, string(written), "first (reader: A)\n",
			"were dropped, because the log was not being read (lines: 6)\n")
		if count := strings.Count(string(written), ":00:00 typed"); count != 1024 ||
			strings.Count(string(written), string(written[:19])) != 1025 {
			t.Errorf("%d lines, or not all with the time at which they were logged", count)
		}
	})
}
