// Package mainthread runs calls on the process's first thread, which macOS demands of some.
package mainthread

import "sync/atomic"

var (
	calls   = make(chan func())
	serving atomic.Bool
)

// Serve runs the program on another goroutine, and meanwhile gives this one to Call. It is for main, and returns what
// the program does.
func Serve(program func() int) int {
	serving.Store(true)
	status := make(chan int)
	go func() { status <- program() }()
	for {
		select {
		case call := <-calls:
			call()
		case result := <-status:
			return result
		}
	}
}

// Call returns once work has run on the first thread. Without Serve it runs it where it is.
func Call(work func()) {
	if !serving.Load() {
		work()
		return
	}
	done := make(chan struct{})
	calls <- func() {
		defer close(done)
		work()
	}
	<-done
}
