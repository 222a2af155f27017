package config

import (
	"cmp"
	"os"
	"path/filepath"
	"runtime"
)

// PathVariable names the environment variable that moves the usual place.
const PathVariable = "UTRUST_AGENT_CONFIG"

// AdminCure is the next step after too few rights.
var AdminCure = func() string {
	if runtime.GOOS == "windows" {
		return `run this from a terminal opened with "Run as administrator"`
	}
	return "run this with sudo"
}()

// SystemPath is where the service keeps its configuration.
func SystemPath() string {
	switch runtime.GOOS {
	case "windows":
		return filepath.Join(cmp.Or(os.Getenv("ProgramData"), `C:\ProgramData`), "utrust-agent", "config.toml")
	case "darwin":
		return "/Library/Application Support/utrust-agent/config.toml"
	}
	return "/etc/utrust-agent/config.toml"
}

// PathOr returns path, or for "" the usual place.
func PathOr(path string) string { return cmp.Or(path, os.Getenv(PathVariable), SystemPath()) }
