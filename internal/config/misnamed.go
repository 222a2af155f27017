package config

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

// similarFile returns a file in the folder that was probably meant to be the one at path, or "".
func similarFile(path string) string {
	wanted := filepath.Base(path)
	stem := strings.ToLower(strings.TrimSuffix(wanted, filepath.Ext(wanted)))
	entries, _ := os.ReadDir(filepath.Dir(path)) // without a folder there is none
	found := ""
	for _, entry := range entries {
		switch name := strings.ToLower(entry.Name()); {
		case entry.Name() == wanted || entry.IsDir() || strings.Contains(name, ".bak") || strings.HasPrefix(name, "."):
		case strings.HasPrefix(name+".", stem+"."):
			return entry.Name()
		case strings.HasSuffix(name, ".toml"):
			found = entry.Name()
		}
	}
	return found
}

// whyBuiltin returns warnings for a file that is not in its place, and was probably meant to be.
func whyBuiltin(path string) []Problem {
	const inUse = "so the built-in rules are in use"
	if other := similarFile(path); other != "" {
		return []Problem{
			{Message: fmt.Sprintf("there is no %s, %s, but %s is in that folder: rename it if it is meant", path, inUse, other)},
		}
	}
	if os.Getenv(PathVariable) != "" {
		return []Problem{
			{
				Message: fmt.Sprintf("%s names %s, which does not exist, %s: correct the variable, or put the file there",
					PathVariable, path, inUse),
			},
		}
	}
	return nil
}

// newerCopies returns warnings for the copies that Notepad's "Save as" leaves beside the real file.
func newerCopies(path string) (warnings []Problem) {
	own, err := os.Stat(path)
	for _, twin := range []string{path + ".txt", path + ".toml"} {
		if other, otherErr := os.Stat(twin); err == nil && otherErr == nil && other.ModTime().After(own.ModTime()) {
			warnings = append(warnings, Problem{
				Message: fmt.Sprintf("%s is newer than this file, and is not read: rename it if it is meant", filepath.Base(twin)),
			})
		}
	}
	return warnings
}
