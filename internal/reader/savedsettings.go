package reader

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"sync"

	"utrust-agent/internal/sys/safefile"
)

// SavedSettings holds the original values of what has been changed on one reader. It outlives a Controller, because a
// reader keeps its settings when PC/SC restarts, and the next Controller would take them for the originals.
type SavedSettings struct {
	// Folder, if set, keeps the reader's own settings across a crash of the agent, for the same reason.
	Folder string

	// inUse is a semaphore that the running Controller holds. It is a channel, so that simulated time passes while the
	// next one waits.
	inUse     chan struct{}
	once      sync.Once
	originals map[string]string
	// saved is what the reader's file in Folder has.
	saved    map[string]string
	ledState ledState
	// reported is the kinds of error that have been logged.
	reported []string
}

func (c *SavedSettings) acquire() (release func()) {
	c.once.Do(func() { c.inUse = make(chan struct{}, 1) })
	c.inUse <- struct{}{}
	return func() { <-c.inUse }
}

func (c *SavedSettings) fileOf(id Identity) string {
	return filepath.Join(c.Folder, fmt.Sprintf("%.8x.json", sha256.Sum256([]byte(id.Name))))
}

// load reads the file that an agent which crashed has left.
func (c *SavedSettings) load(id Identity) error {
	c.originals = map[string]string{}
	// A crash in mid-signal leaves the buzzer on and the LEDs taken, with no record of it.
	c.ledState = ledState{sounding: id.Model.Has(Buzzer), taken: id.Model.Has(Common)}
	if c.Folder == "" {
		return nil
	}
	content, err := os.ReadFile(c.fileOf(id))
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err == nil {
		err = json.Unmarshal(content, &c.saved)
	}
	if err != nil {
		return fmt.Errorf("%w: plug the reader in again, which gives it its own settings back", err)
	}
	maps.Copy(c.originals, c.saved)
	return nil
}

// save leaves no file while nothing is changed.
func (c *SavedSettings) save(id Identity) (err error) {
	if c.Folder == "" || maps.Equal(c.originals, c.saved) {
		return nil
	}
	if len(c.originals) == 0 {
		err = os.RemoveAll(c.fileOf(id))
	} else if err = os.MkdirAll(c.Folder, 0o700); err == nil {
		content, _ := json.Marshal(c.originals) // they are plain text
		err = safefile.WritePrivate(c.fileOf(id), content)
	}
	if err != nil {
		return fmt.Errorf("%w: let the agent write there, or after a crash plug the reader in again", err)
	}
	c.saved = maps.Clone(c.originals)
	return nil
}
