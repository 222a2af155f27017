package relief

import (
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

func TestOnlyAJobThatLastsIsRelieved(t *testing.T) {
	for length, want := range map[time.Duration]bool{0: false, 4 * time.Millisecond: false, 6 * time.Millisecond: true} {
		synctest.Test(t, func(t *testing.T) {
			var takenOver atomic.Bool
			relieved := During(func() { time.Sleep(length) }, func() { takenOver.Store(true) })
			time.Sleep(time.Second)
			if relieved != want || takenOver.Load() != want {
				t.Errorf("a job of %v: relieved %v, taken over %v", length, relieved, takenOver.Load())
			}
		})
	}
}

// The inner job finds the kernel's timer in use.
func TestEachJobThatLastsIsRelievedWithTheKernelsTimer(t *testing.T) {
	UseKernelTimer()
	defer kernel.Store(nil)
	takeOvers := make(chan struct{}, 2)
	takeOver := func() { takeOvers <- struct{}{} }
	awaitBoth := func() {
		for range 2 {
			select {
			case <-takeOvers:
			case <-time.After(10 * time.Second):
				t.Fatal("nobody took over")
			}
		}
	}
	for range 3 {
		inner := false
		outer := During(func() { inner = During(awaitBoth, takeOver) }, takeOver)
		if !outer || !inner {
			t.Errorf("relieved: the outer job %v, and the inner one %v", outer, inner)
		}
	}
	// However a short job's race with the timer ends, one goroutine has the watch.
	relieved := During(func() {}, takeOver)
	if relieved {
		<-takeOvers
	}
	time.Sleep(4 * After)
	if len(takeOvers) > 0 {
		t.Error("two goroutines have the watch")
	}
}
