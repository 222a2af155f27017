//go:build linux

package rig

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"utrust-agent/internal/testkit"
)

const armLibraries = `mirror=$(apt-get indextargets --format '$(RELEASE) $(REPO_URI)' | awk '$1 !~ /-/ { print $2; exit }')
	rm -rf "$0.part"
	mmdebstrap --quiet --variant=extract --architectures=armhf --include=libc6,libpcsclite1,libxkbcommon0 bookworm "$0.part" "$mirror"
	mv "$0.part" "$0"`

// OnARM prepares a 32-bit ARM program to run emulated, with Debian's libraries for it. Those are kept in the user's
// cache.
func OnARM(t testing.TB, environment []string, program string, arguments ...string) *exec.Cmd {
	t.Helper()
	Need(t, "qemu-user mmdebstrap", "qemu-arm", "mmdebstrap")
	NeedRoot(t)
	cache, err := os.UserCacheDir()
	testkit.Must(t, err)
	root := filepath.Join(cache, "utrust-agent", "armhf")
	if _, err := os.Stat(root); err != nil {
		testkit.Must(t, os.MkdirAll(filepath.Dir(root), 0o755))
		Run(t, Command(nil, "sh", "-ec", armLibraries, root))
	}
	return Command(environment, "qemu-arm", append([]string{"-L", root, program}, arguments...)...)
}
