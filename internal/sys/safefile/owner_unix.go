//go:build !windows

package safefile

import (
	"io/fs"
	"os"
	"syscall"
)

// copyOwner can fail only for an ordinary user, whose file is then their own, as an editor would leave it.
func copyOwner(file *os.File, like fs.FileInfo) {
	if stat, ok := like.Sys().(*syscall.Stat_t); ok {
		_ = file.Chown(int(stat.Uid), int(stat.Gid))
	}
}
