package client

import (
	"errors"
	"io/fs"
	"path/filepath"
	"time"

	"utrust-agent/internal/config"
	"utrust-agent/internal/ipc/protocol"
)

// ConfigPath returns the file that a user means. Where no flag names one, that is the running agent's if they may read
// it. It is "" for the usual place.
func ConfigPath(named string) string {
	if named != "" {
		return named
	}
	_, health, _ := Locate()
	return FileToFollow(health)
}

// FileToFollow returns an agent's file if that is not in the usual place, and this user may read it.
func FileToFollow(health protocol.Health) string {
	if health.ConfigPath == "" || isSameFile(health.ConfigPath, config.PathOr("")) {
		return ""
	}
	if _, err := config.Read(health.ConfigPath); errors.Is(err, fs.ErrPermission) {
		return ""
	}
	return health.ConfigPath
}

func isSameFile(agents, own string) bool {
	whole, _ := filepath.Abs(own) // without a working folder, no path is the same
	return agents == whole
}

// NotLoaded says why the running agent keeps an older configuration in place of this file's, or "". A file can be good
// in itself, and still look cut short beside the last one. The agent gets the time to see a change that was just made.
func NotLoaded(path string) string {
	const timeToLoad = 2500 * time.Millisecond
	for deadline := time.Now().Add(timeToLoad); ; time.Sleep(100 * time.Millisecond) {
		_, health, _ := Locate()
		if health.ConfigProblem == "" || !isSameFile(health.ConfigPath, config.PathOr(path)) {
			return ""
		}
		if time.Now().After(deadline) {
			return "the running agent has not loaded this file, and keeps its earlier rules: " + health.ConfigProblem
		}
	}
}
