package config

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"time"
	"utrust-agent/internal/card/piv"
)

// The file is polled, which also sees renames, network drives and a folder that does not exist yet.
// It must then stand still for a moment: the first half of a file can be a valid one with other rules.
const pollEvery, settleDelay = 1500 * time.Millisecond, 250 * time.Millisecond

// Watcher polls one configuration file, and the files of its tables, for changes.
type Watcher struct {
	path      string
	optional  bool
	seen      snapshot
	good      lastGood
	histories listHistories
	// validate, if set, says why a file may not be loaded, whatever it holds.
	validate func(path string) error
}

type snapshot struct {
	content []byte
	err     error
	tables  map[string]stamp
}

func (s snapshot) equal(other snapshot) bool {
	return bytes.Equal(s.content, other.content) && (s.err == nil) == (other.err == nil) &&
		maps.EqualFunc(s.tables, other.tables, stamp.equal)
}

// Watch loads a configuration as Load does, and returns a Watcher that goes on from that content, even with an error.
func Watch(path string) (*Watcher, *Config, error) { return WatchRemembering(path, State{}, nil) }

// State names the folders in which a Watcher keeps what it must know after a restart. Each may be empty.
type State struct {
	// LastGood has a copy of the last good files, which shows after a power cut that they were emptied or truncated.
	LastGood string
	// Revocations has the latest revocation lists.
	Revocations string
}

// WatchRemembering is Watch for an agent that keeps a State. It loads no file that validate, if set, rejects.
func WatchRemembering(path string, state State, validate func(path string) error) (*Watcher, *Config, error) {
	w := &Watcher{
		path: PathOr(path), optional: path == "", good: lastGood{folder: state.LastGood}, validate: validate,
		histories: listHistories{byFolder: map[string]piv.History{}, saveIn: state.Revocations},
	}
	w.seen = w.read()
	c, err := w.parse()
	return w, c, err
}

// Path returns the whole path of the file that is followed.
func (w *Watcher) Path() string {
	whole, err := filepath.Abs(w.path)
	if err != nil {
		return w.path
	}
	return whole
}

func (w *Watcher) read() snapshot {
	s := snapshot{tables: map[string]stamp{}}
	s.content, s.err = Read(w.path)
	for path := range w.seen.tables {
		s.tables[path] = stampOf(path)
	}
	return s
}

func (w *Watcher) parse() (*Config, error) {
	if w.validate != nil {
		if err := w.validate(w.path); err != nil {
			return nil, &Error{Path: w.path, Problems: []Problem{{Message: err.Error()}}}
		}
	}
	mayBeAbsent := w.optional && errors.Is(w.seen.err, fs.ErrNotExist)
	if (w.seen.err == nil || mayBeAbsent) && losesSettings(w.good.of(w.path), w.seen.content) {
		return nil, errCutShort(w.path)
	}
	if mayBeAbsent {
		builtin := *Builtin()
		builtin.Warnings = whyBuiltin(w.path)
		return &builtin, nil
	}
	// Once there was a file, its loss must not bring back the built-in rules and their other numbers.
	w.optional = false
	if w.seen.err != nil {
		return nil, w.seen.err
	}
	files := tablesBeside(w.path)
	files.lastGood = w.good.of
	files.histories = &w.histories
	c, err := parseFile(w.path, w.seen.content, files)
	w.seen.tables = files.stamps
	if err != nil {
		return nil, err
	}
	c.Warnings = append(c.Warnings, newerCopies(w.path)...)
	files.contents[w.path] = w.seen.content
	if err := w.good.keep(files.contents); err != nil {
		c.Warnings = append(c.Warnings, Problem{
			Message: fmt.Sprintf("no copy can be kept (%v), so a file that a power cut empties would go unnoticed: "+
				"run `utrust-agent service install` again", err),
		})
	}
	return c, nil
}

// Run calls changed after each change of the file, and whenever again delivers, until ctx ends.
func (w *Watcher) Run(ctx context.Context, again <-chan os.Signal, changed func(*Config, error)) {
	ticker := time.NewTicker(pollEvery)
	defer ticker.Stop()
	for {
		forced := false
		select {
		case <-ctx.Done():
			return
		case <-again:
			forced = true
		case <-ticker.C:
		}
		now := w.read()
		if now.equal(w.seen) && !forced {
			continue
		}
		time.Sleep(settleDelay)
		if w.read().equal(now) {
			w.seen = now
			changed(w.parse())
		}
	}
}
