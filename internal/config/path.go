package config

import (
	"cmp"
	"os"
)

// PathVariable names the environment variable that moves the usual place.
const PathVariable = "UTRUST_AGENT_CONFIG"

// PathOr returns path, or for "" the usual place.
func PathOr(path string) string { return cmp.Or(path, os.Getenv(PathVariable), SystemPath()) }
