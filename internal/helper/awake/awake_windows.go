package awake

import (
	"runtime"
	"sync"

	"golang.org/x/sys/windows"
)

var setThreadExecutionState = windows.NewLazySystemDLL("kernel32.dll").NewProc("SetThreadExecutionState")

// requests go to one thread, since the request lasts only as long as the thread that made it.
var requests = sync.OnceValue(func() chan<- uintptr {
	states := make(chan uintptr)
	go func() {
		runtime.LockOSThread()
		for state := range states {
			_, _, _ = setThreadExecutionState.Call(state) // the power plan then decides, as without it
		}
	}()
	return states
})

// Keep holds the screen and the computer on until it is called with false.
func Keep(on bool) {
	const continuous, system, display = 0x80000000, 0x1, 0x2
	state := uintptr(continuous)
	if on {
		state |= system | display
	}
	requests() <- state
}
