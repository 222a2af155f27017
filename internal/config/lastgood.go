package config

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"

	"utrust-agent/internal/sys/safefile"
)

// lastGood has what each file held when the configuration was last loaded. It tells a truncated file from one that was
// edited.
type lastGood struct {
	contents map[string][]byte
	// folder, if set, keeps copies across a restart.
	folder string
}

// stateFile names the file in a state folder that belongs to a path.
func stateFile(folder, path string) string {
	absolute, _ := filepath.Abs(path) // without a working folder, all share one name
	return filepath.Join(folder, fmt.Sprintf("%.8x", sha256.Sum256([]byte(absolute))))
}

func writeIfChanged(path string, content []byte) error {
	if kept, err := os.ReadFile(path); err == nil && bytes.Equal(kept, content) {
		return nil
	}
	return safefile.WritePrivate(path, content)
}

func (g *lastGood) copyOf(path string) string { return stateFile(g.folder, path) }

// of returns a file's last good content, or nil for one that was never loaded.
func (g *lastGood) of(path string) []byte {
	if g.contents != nil || g.folder == "" {
		return g.contents[path]
	}
	content, _ := os.ReadFile(g.copyOf(path))
	return content
}

// keep takes these files in place of all earlier ones.
func (g *lastGood) keep(contents map[string][]byte) error {
	g.contents = contents
	if g.folder == "" {
		return nil
	}
	if err := os.MkdirAll(g.folder, 0o700); err != nil {
		return err
	}
	stale, _ := filepath.Glob(filepath.Join(g.folder, "*")) // a folder with odd characters in its name is not tidied
	var failures []error
	for path, content := range contents {
		stale = slices.DeleteFunc(stale, func(name string) bool { return name == g.copyOf(path) })
		failures = append(failures, writeIfChanged(g.copyOf(path), content))
	}
	for _, name := range stale {
		failures = append(failures, os.Remove(name))
	}
	return errors.Join(failures...)
}

// endMark is the plain way to say that a file is meant to end where it does.
const endMark = "# end"

// isCutShort reports whether next is old, truncated.
func isCutShort(old, next []byte) bool { return len(next) < len(old) && bytes.HasPrefix(old, next) }

// losesSettings reports whether next is empty or a truncated old, and so means something else than old did.
func losesSettings(old, next []byte) bool {
	text, _, err := decodeText(next)
	if old == nil || err != nil || (strings.TrimSpace(text) != "" && !isCutShort(old, next)) {
		return false
	}
	oldText, _, _ := decodeText(old) // it was good
	before, _, err := bindFile(oldText, Builtin().File)
	after, _, nextErr := bindFile(text, Builtin().File)
	return err == nil && (nextErr != nil || !reflect.DeepEqual(before.File, after.File))
}

func errCutShort(path string) error {
	fault := failure(0, "the file is empty or gone, or looks cut short, so it is not loaded: "+
		"put the whole file back, or if it is meant so, add the line %q at its end", endMark)
	fault.Path = path
	return fault
}
