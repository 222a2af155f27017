// Package resident fits Go's runtime to a process that waits for years, and is in a hurry only during a tap.
package resident

import (
	"runtime/debug"

	"utrust-agent/internal/mainthread"
)

// Tune must be called before the process has done anything, since on Linux the program starts again in place.
func Tune() {
	// An exec from any other thread ends the first, which logind takes for the end of the process and so of its session.
	mainthread.Call(widenTimerSlack)
	// The usual setting lets 4 MB of garbage gather, which is several times all that is in use.
	debug.SetGCPercent(25)
}
