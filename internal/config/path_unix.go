//go:build !windows

package config

import "runtime"

// AdminCure is the next step after too few rights.
const AdminCure = "run this with sudo"

// SystemPath is where the service keeps its configuration.
func SystemPath() string {
	if runtime.GOOS == "darwin" {
		return "/Library/Application Support/utrust-agent/config.toml"
	}
	return "/etc/utrust-agent/config.toml"
}
