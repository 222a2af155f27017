// Package resident fits Go's runtime to a process that waits for years, and is in a hurry only during a tap.
package resident

import "runtime/debug"

// Tune must be called before the process has done anything, since on Linux the program starts again in place.
func Tune() {
	widenTimerSlack()
	// The usual setting lets 4 MB of garbage gather, which is several times all that is in use.
	debug.SetGCPercent(25)
}
