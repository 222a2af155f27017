// Package relief lets a goroutine that keeps a watch do a job itself, and replaces it at the watch if the job lasts.
// Handing each job to another goroutine would wake another thread, which takes about as long as a call to pcscd.
package relief

import (
	"sync/atomic"
	"time"
)

// After is about how long a watch goes unkept.
const After = 5 * time.Millisecond

// During does the job. If that outlasts After, takeOver starts on another goroutine and During reports true, after
// which the watch is no longer the caller's.
func During(job, takeOver func()) (relieved bool) {
	callOff := arrange(takeOver)
	job()
	return !callOff()
}

// kernel is nil unless UseKernelTimer has succeeded.
var kernel atomic.Pointer[kernelTimer]

// arrange returns a function that reports whether it came in time to keep takeOver from starting.
func arrange(takeOver func()) (callOff func() bool) {
	timer := kernel.Load()
	if timer == nil || !timer.waiting.CompareAndSwap(nil, &takeOver) {
		return time.AfterFunc(After, takeOver).Stop
	}
	if timer.set() != nil {
		timer.fire() // early is harmless, and never is not
	}
	return func() bool { return timer.waiting.CompareAndSwap(&takeOver, nil) }
}

// kernelTimer serves one job at a time. It is never stopped: once the job has ended, it finds nothing waiting.
type kernelTimer struct {
	set     func() error
	waiting atomic.Pointer[func()]
}

func (t *kernelTimer) fire() {
	if takeOver := t.waiting.Swap(nil); takeOver != nil {
		go (*takeOver)()
	}
}
