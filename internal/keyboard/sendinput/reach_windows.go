package sendinput

import (
	"errors"
	"slices"
	"strings"
	"unsafe"

	"golang.org/x/sys/windows"

	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/refusal"
)

var (
	registerWindowMessage = user32.NewProc("RegisterWindowMessageW")
	postMessage           = user32.NewProc("PostMessageW")
)

// lockScreens are the programs in front of a locked session. A kiosk's app is in front instead of them.
var lockScreens = []string{"lockapp.exe", "logonui.exe"}

// checkCanType refuses a window that should not get keys, or that Windows would drop them for while reporting success.
func (w *windowsKeyboard) checkCanType(window windows.HWND, pid uint32) error {
	if slices.ContainsFunc(programOf(window), func(name string) bool {
		return slices.Contains(lockScreens, strings.ToLower(name))
	}) {
		return keyboard.Transient(refusal.ScreenLocked, "", "unlock it, and tap again")
	}
	integrity, err := integrityOf(pid)
	if (err == nil && integrity > w.integrity) || (err != nil && isProtected(window)) {
		return keyboard.Transient(refusal.ElevatedWindow,
			"the focused program runs as administrator, and Windows would drop the keys",
			`start it without "Run as administrator", or with the service set elevated = true in [windows]`)
	}
	return nil
}

// isProtected is for a process that may not be asked about, such as another user's. Windows refuses a message to a more
// trusted window as it does keys, but says so. No program knows this message.
func isProtected(window windows.HWND) bool {
	message, _, _ := registerWindowMessage.Call(uintptr(unsafe.Pointer(windows.StringToUTF16Ptr("utrust-agent probe"))))
	posted, _, err := postMessage.Call(uintptr(window), message, 0, 0)
	return message == 0 || (posted == 0 && errors.Is(err, windows.ERROR_ACCESS_DENIED))
}

func integrityOf(pid uint32) (uint32, error) {
	process, err := windows.OpenProcess(windows.PROCESS_QUERY_LIMITED_INFORMATION, false, pid)
	if err != nil {
		return 0, err
	}
	defer windows.CloseHandle(process) //nolint:errcheck // only ever read
	var token windows.Token
	if err := windows.OpenProcessToken(process, windows.TOKEN_QUERY, &token); err != nil {
		return 0, err
	}
	defer token.Close() //nolint:errcheck // only ever read
	var label struct {
		windows.Tokenmandatorylabel
		_ [68]byte // room for the SID
	}
	var size uint32
	if err := windows.GetTokenInformation(token, windows.TokenIntegrityLevel, (*byte)(unsafe.Pointer(&label)),
		uint32(unsafe.Sizeof(label)), &size); err != nil {
		return 0, err
	}
	return label.Label.Sid.SubAuthority(uint32(label.Label.Sid.SubAuthorityCount()) - 1), nil
}
