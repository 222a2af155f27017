package sendinput

import (
	"fmt"
	"runtime"
	"unsafe"

	"golang.org/x/sys/windows"

	"utrust-agent/internal/refusal"
)

var (
	attachThreadInput = user32.NewProc("AttachThreadInput")
	isHungAppWindow   = user32.NewProc("IsHungAppWindow")

	kernel32          = windows.NewLazySystemDLL("kernel32.dll")
	createThread      = kernel32.NewProc("CreateThread")
	getExitCodeThread = kernel32.NewProc("GetExitCodeThread")
)

// isToggled asks on a thread that is made for it. A thread's idea of the keys follows the messages that it reads, and
// ours read none, so only a new one is sure to be up to date. The thread runs nothing but GetKeyState.
func isToggled(key uintptr) (bool, error) {
	thread, _, err := createThread.Call(0, 0, getKeyState.Addr(), key, 0, 0)
	if thread == 0 {
		return false, err
	}
	defer windows.CloseHandle(windows.Handle(thread)) //nolint:errcheck // it has ended
	if _, err := windows.WaitForSingleObject(windows.Handle(thread), windows.INFINITE); err != nil {
		return false, err
	}
	var state uint32
	if read, _, err := getExitCodeThread.Call(thread, uintptr(unsafe.Pointer(&state))); read == 0 {
		return false, err
	}
	return state&1 != 0, nil
}

func (s *keyboardState) readLocks() (err error) {
	s.capsLock, err = isToggled(vkCapsLock)
	if err == nil {
		s.numLock, err = isToggled(vkNumLock)
	}
	if err != nil {
		return refusal.Wrap(refusal.LayoutUnknown, fmt.Errorf("the lock keys cannot be read (%w)", err),
			"tap again, and if it stays, log out and in")
	}
	return nil
}

// focusDisagreesOnCapsLock shares the focused thread's key state for a moment, which is the documented way to see what
// another program sees. Microsoft also says that sharing resets that state, so neither reading is trusted alone.
// A thread that cannot be joined, or hangs, has no say.
func (w *windowsKeyboard) focusDisagreesOnCapsLock() bool {
	if hung, _, _ := isHungAppWindow.Call(uintptr(w.window)); hung != 0 {
		return false
	}
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	self := uintptr(windows.GetCurrentThreadId())
	keyState(getKeyState, vkCapsLock) // only a thread that has a queue can be attached
	if attached, _, _ := attachThreadInput.Call(self, uintptr(w.focusThread), 1); attached == 0 {
		return false
	}
	//nolint:errcheck // it fails only once that thread has ended
	defer attachThreadInput.Call(self, uintptr(w.focusThread), 0)
	isOn := keyState(getKeyState, vkCapsLock)&1 != 0
	return isOn != w.seen.capsLock
}
