//go:build darwin || linux

package mainthread

import "runtime"

// A lock that is taken during initialization keeps main on the first thread.
func init() { runtime.LockOSThread() }
