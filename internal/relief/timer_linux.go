package relief

import (
	"os"

	"golang.org/x/sys/unix"
)

// UseKernelTimer is for a process that stays, and is called once. Setting one of Go's own timers wakes the thread that
// sleeps until the next one, and setting the kernel's wakes nothing. Where there is none to be had, Go's will do.
func UseKernelTimer() {
	descriptor, err := unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_NONBLOCK|unix.TFD_CLOEXEC)
	if err != nil {
		return
	}
	once := unix.ItimerSpec{Value: unix.NsecToTimespec(After.Nanoseconds())}
	timer := &kernelTimer{set: func() error { return unix.TimerfdSettime(descriptor, 0, &once, nil) }}
	kernel.Store(timer)
	go func() {
		expiries := os.NewFile(uintptr(descriptor), "relief timer")
		var count [8]byte
		for {
			// A read into eight bytes has no way to fail, since the file is never closed.
			_, _ = expiries.Read(count[:])
			timer.fire()
		}
	}()
}
