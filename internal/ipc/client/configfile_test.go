package client

import (
	"io/fs"
	"path/filepath"
	"testing"
	"testing/synctest"

	"utrust-agent/internal/ipc/protocol"
	"utrust-agent/internal/testkit"
)

func TestAFileThatMayNotBeReadIsNotFollowed(t *testing.T) {
	path := filepath.Join(t.TempDir(), "my.toml")
	for failure, want := range map[error]string{nil: path, fs.ErrNotExist: path, fs.ErrPermission: ""} {
		read := func(string) ([]byte, error) { return nil, failure }
		if got := fileToFollow(protocol.Health{ConfigPath: path}, read); got != want {
			t.Errorf("after %v: %q, want %q", failure, got, want)
		}
	}
}

func TestOnlyTheAgentsOwnFileIsCalledNotLoaded(t *testing.T) {
	health := protocol.Health{ConfigPath: filepath.Join(t.TempDir(), "my.toml")}
	health.ConfigProblem = "it looks cut short"
	ask := func() protocol.Health { return health }
	synctest.Test(t, func(t *testing.T) {
		testkit.WantText(t, notLoaded(health.ConfigPath, ask), "has not loaded this file", "cut short")
		if why := notLoaded(health.ConfigPath+".other", ask); why != "" {
			t.Errorf("of another file: %s", why)
		}
	})
}
