package sendinput

import (
	"path/filepath"
	"unsafe"

	"golang.org/x/sys/windows"

	"utrust-agent/internal/keyboard"
)

// internalGetWindowText sends the window no message, and so does not wait for a program that hangs.
var internalGetWindowText = user32.NewProc("InternalGetWindowText")

// Window implements keyboard.FocusReporter.
func (w *windowsKeyboard) Window() (keyboard.Window, error) {
	var title [512]uint16
	// It stays empty.
	_, _, _ = internalGetWindowText.Call(uintptr(w.window), uintptr(unsafe.Pointer(&title[0])), uintptr(len(title)))
	return keyboard.Window{Title: windows.UTF16ToString(title[:]), Programs: programOf(w.window)}, nil
}

// programOf returns the name of the window's executable, if that can be had.
func programOf(window windows.HWND) []string {
	var pid uint32
	_, _ = windows.GetWindowThreadProcessId(window, &pid) // no process has the id 0
	process, err := windows.OpenProcess(windows.PROCESS_QUERY_LIMITED_INFORMATION, false, pid)
	if err != nil {
		return nil
	}
	defer windows.CloseHandle(process) //nolint:errcheck // only ever read
	path := make([]uint16, windows.MAX_LONG_PATH)
	length := uint32(len(path))
	if windows.QueryFullProcessImageName(process, 0, &path[0], &length) != nil {
		return nil
	}
	return []string{filepath.Base(windows.UTF16ToString(path[:length]))}
}
