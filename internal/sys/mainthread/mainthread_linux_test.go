package mainthread

import (
	"os"
	"sync"
	"syscall"
	"testing"
)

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
