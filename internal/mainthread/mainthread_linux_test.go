package mainthread

import (
	"os"
	"runtime"
	"sync"
	"syscall"
	"testing"
)

// As on macOS.
func init() { runtime.LockOSThread() }

func TestMain(m *testing.M) { os.Exit(Serve(m.Run)) }

func TestCallsRunOnTheFirstThread(t *testing.T) {
	var callers sync.WaitGroup
	for range 20 {
		callers.Go(func() {
			thread := 0
			Call(func() { thread = syscall.Gettid() })
			if thread != os.Getpid() {
				t.Errorf("a call ran on thread %d of process %d", thread, os.Getpid())
			}
		})
	}
	callers.Wait()
}
