//go:build !linux

package relief

// UseKernelTimer does nothing on this system, where Go's own timers serve.
func UseKernelTimer() {}
