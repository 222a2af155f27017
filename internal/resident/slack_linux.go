package resident

import (
	"os"
	"runtime"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// widened marks the second start, so that there is no third whatever the system has made of the setting.
const widened = "UTRUST_AGENT_WIDENED"

// widenTimerSlack lets the kernel end this process's sleeps up to 3 ms late. Go's monitor thread otherwise wakes every
// 20 µs while a call to PC/SC lasts, and takes a processor from pcscd. That thread is older than main, and a user may
// set only a thread's own slack, so the program starts again in place. Where that fails, it goes on as it is.
func widenTimerSlack() {
	if os.Getenv(widened) != "" {
		_ = os.Unsetenv(widened) // the name is a valid one
		return
	}
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	self, err := os.Executable()
	if err == nil && unix.Prctl(unix.PR_SET_TIMERSLACK, uintptr(3*time.Millisecond), 0, 0, 0) == nil {
		_ = syscall.Exec(self, os.Args, append(os.Environ(), widened+"=1"))
	}
}
