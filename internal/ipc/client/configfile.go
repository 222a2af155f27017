package client

import (
	"errors"
	"io/fs"
	"time"

	"utrust-agent/internal/config"
	"utrust-agent/internal/ipc/protocol"
)

// FileToFollow returns an agent's file if that is not in the usual place, and this user may read it. Else it is "".
func FileToFollow(health protocol.Health) string { return fileToFollow(health, config.Read) }

func fileToFollow(health protocol.Health, read func(path string) ([]byte, error)) string {
	if health.ConfigPath == "" || health.Follows(config.PathOr("")) {
		return ""
	}
	if _, err := read(health.ConfigPath); errors.Is(err, fs.ErrPermission) {
		return ""
	}
	return health.ConfigPath
}

// NotLoaded says why the running agent keeps an older configuration in place of this file's, or "". A file can be good
// in itself, and still look cut short beside the last one. The agent gets the time to see a change that was just made.
func NotLoaded(path string) string {
	return notLoaded(path, func() protocol.Health {
		_, health, _ := Locate() // with no agent, it has no problem
		return health
	})
}

func notLoaded(path string, ask func() protocol.Health) string {
	const timeToLoad = 2500 * time.Millisecond
	for deadline := time.Now().Add(timeToLoad); ; time.Sleep(100 * time.Millisecond) {
		health := ask()
		if health.ConfigProblem == "" || !health.Follows(config.PathOr(path)) {
			return ""
		}
		if time.Now().After(deadline) {
			return "the running agent has not loaded this file, and keeps its earlier rules: " + health.ConfigProblem
		}
	}
}
