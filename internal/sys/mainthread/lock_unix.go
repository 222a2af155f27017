//go:build darwin || linux

package mainthread

import "runtime"

// A lock that is taken during initialization keeps main on the first thread. Linux has no need of it, but can test it.
func init() { runtime.LockOSThread() }
