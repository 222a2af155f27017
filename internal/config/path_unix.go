//go:build !windows

package config

import "runtime"

// AdminAdvice is the next step after too few rights.
const AdminAdvice = "run this with sudo"

// SystemPath is where the service keeps its configuration.
func SystemPath() string {
	if runtime.GOOS == "darwin" {
		return "/Library/Application Support/utrust-agent/config.toml"
	}
	return "/etc/utrust-agent/config.toml"
}
