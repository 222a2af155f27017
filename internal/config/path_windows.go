package config

import (
	"path/filepath"

	"golang.org/x/sys/windows"
)

// AdminAdvice is the next step after too few rights.
const AdminAdvice = `run this from a terminal opened with "Run as administrator"`

// SystemPath is where the service keeps its configuration. It asks Windows, since a service's environment differs
// from that of whoever installed it.
func SystemPath() string {
	folder, err := windows.KnownFolderPath(windows.FOLDERID_ProgramData, windows.KF_FLAG_DONT_VERIFY)
	if err != nil {
		folder = `C:\ProgramData`
	}
	return filepath.Join(folder, "utrust-agent", "config.toml")
}
