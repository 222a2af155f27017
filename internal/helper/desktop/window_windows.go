package desktop

import (
	"runtime"
	"unsafe"

	"golang.org/x/sys/windows"
)

var (
	user32                    = windows.NewLazySystemDLL("user32.dll")
	registerClass             = user32.NewProc("RegisterClassW")
	createWindowEx            = user32.NewProc("CreateWindowExW")
	defWindowProc             = user32.NewProc("DefWindowProcW")
	getMessage                = user32.NewProc("GetMessageW")
	dispatchMessage           = user32.NewProc("DispatchMessageW")
	registerWindowMessage     = user32.NewProc("RegisterWindowMessageW")
	changeWindowMessageFilter = user32.NewProc("ChangeWindowMessageFilterEx")
	createPopupMenu           = user32.NewProc("CreatePopupMenu")
	appendMenu                = user32.NewProc("AppendMenuW")
	trackPopupMenu            = user32.NewProc("TrackPopupMenu")
	destroyMenu               = user32.NewProc("DestroyMenu")
	getCursorPos              = user32.NewProc("GetCursorPos")
	postMessage               = user32.NewProc("PostMessageW")
	setForegroundWindow       = user32.NewProc("SetForegroundWindow")
)

// trayMessage is WM_APP, under which the icon's mouse events come.
const trayMessage = 0x8000

// windowClass is WNDCLASSW.
type windowClass struct {
	style                              uint32
	procedure                          uintptr
	_                                  [2]int32
	instance, icon, cursor, background uintptr
	menuName, name                     *uint16
}

type trayEvents struct {
	clicked        func(window uintptr)
	taskbarCreated func()
}

// openTrayWindow makes the hidden window that an icon must belong to, and returns zero where it cannot. The window has
// no title, or an installer would ask to close it.
func openTrayWindow(events trayEvents) uintptr {
	opened := make(chan uintptr)
	go func() {
		runtime.LockOSThread()
		window := createTrayWindow(events)
		opened <- window
		for message := new([8]uintptr); window != 0; {
			if got, _, _ := getMessage.Call(uintptr(unsafe.Pointer(message)), 0, 0, 0); int32(got) <= 0 {
				return
			}
			_, _, _ = dispatchMessage.Call(uintptr(unsafe.Pointer(message)))
		}
	}()
	return <-opened
}

func createTrayWindow(events trayEvents) uintptr {
	const leftButtonUp, rightButtonUp, allow = 0x202, 0x205, 1
	taskbarCreated, _, _ := registerWindowMessage.Call(uintptr(unsafe.Pointer(windows.StringToUTF16Ptr("TaskbarCreated"))))
	class := windowClass{name: windows.StringToUTF16Ptr("utrust-agent tray")}
	class.procedure = windows.NewCallback(func(window, message, wParam, lParam uintptr) uintptr {
		switch {
		case message == trayMessage && (lParam == leftButtonUp || lParam == rightButtonUp):
			events.clicked(window)
		case message == taskbarCreated:
			events.taskbarCreated()
		}
		result, _, _ := defWindowProc.Call(window, message, wParam, lParam)
		return result
	})
	_, _, _ = registerClass.Call(uintptr(unsafe.Pointer(&class))) // a failure shows in the next call
	window, _, _ := createWindowEx.Call(0, uintptr(unsafe.Pointer(class.name)), 0, 0, 0, 0, 0, 0, 0, 0, 0, 0)
	// With elevated set, Explorer is less trusted than the helper, and could not tell it these things.
	for _, message := range []uintptr{taskbarCreated, trayMessage} {
		_, _, _ = changeWindowMessageFilter.Call(window, message, allow, 0)
	}
	return window
}

// popUpMenu shows lines of text and a command, unless that is empty, at the pointer, and reports whether the command
// was chosen.
func popUpMenu(window uintptr, lines []string, command string) bool {
	const greyed, separator, returnChoice, commandID = 0x1, 0x800, 0x100, 1
	menu, _, _ := createPopupMenu.Call()
	defer destroyMenu.Call(menu) //nolint:errcheck // only memory
	add := func(flags, id uintptr, label string) {
		if text, err := windows.UTF16PtrFromString(label); err == nil {
			_, _, _ = appendMenu.Call(menu, flags, id, uintptr(unsafe.Pointer(text)))
		}
	}
	for _, line := range lines {
		add(greyed, 0, line)
	}
	if command != "" {
		add(separator, 0, "")
		add(0, commandID, command)
	}
	var pointer struct{ x, y int32 }
	_, _, _ = getCursorPos.Call(uintptr(unsafe.Pointer(&pointer)))
	_, _, _ = setForegroundWindow.Call(window) // or a click elsewhere would not close the menu
	choice, _, _ := trackPopupMenu.Call(menu, returnChoice, uintptr(pointer.x), uintptr(pointer.y), 0, window, 0)
	_, _, _ = postMessage.Call(window, 0, 0, 0) // WM_NULL, or the menu would close at once the next time
	return choice == commandID
}
