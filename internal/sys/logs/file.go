package logs

import (
	"log/slog"
	"os"
	"sync"
	"time"
)

// AnyGroup leaves a log file's group as it comes.
const AnyGroup = -1

const largestFile = 2 << 20

// ToFile appends to a file that its owner and one group may read. A full one is renamed to end in .1, in place of the
// one before. The file is opened for each line, so that it may be deleted at any time.
func ToFile(path string, group int) Sink {
	var mu sync.Mutex
	return func(at time.Time, level slog.Level, line string) {
		mu.Lock()
		defer mu.Unlock()
		// There is nowhere to report a failure to.
		if old, err := os.Stat(path); err == nil && old.Size() >= largestFile {
			_ = os.Rename(path, path+".1")
		}
		file, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o640)
		if err != nil {
			return
		}
		_ = file.Chown(-1, group)
		To(file)(at, level, line)
		_ = file.Close()
	}
}
