// Package version says which build this is.
package version

import (
	"runtime/debug"
	"strings"
)

// release is set by the linker when packages are built.
var release string

// String returns the release's number, or what Go recorded of a build from source.
func String() string {
	if release != "" {
		return release
	}
	if info, ok := debug.ReadBuildInfo(); ok && strings.HasPrefix(info.Main.Version, "v") {
		return info.Main.Version[1:]
	}
	return "development"
}
