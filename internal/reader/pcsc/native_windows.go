package pcsc

import (
	"fmt"
	"syscall"
	"unicode/utf16"

	"utrust-agent/internal/refusal"

	"golang.org/x/sys/windows"
)

type (
	dword  = uint32
	handle = uintptr
	char   = uint16
)

const (
	nativeStack     = WinSCard
	textSuffix      = "W"
	controlFunction = "SCardControl"
	serviceCure     = "plug a reader in, which starts it, and check in services.msc that Smart Card is not disabled"

	stateSize = atrOffset + 36
)

func encodeText(text string) []char { return append(utf16.Encode([]rune(text)), 0) }

func decodeText(text []char) string { return string(utf16.Decode(text)) }

func openLibrary() (lookup func(string) (uintptr, error), err error) {
	lib, err := windows.LoadLibraryEx("winscard.dll", 0, windows.LOAD_LIBRARY_SEARCH_SYSTEM32)
	if err != nil {
		return nil, refusal.Wrap(refusal.NoLibrary, fmt.Errorf("%w (%w)", ErrNoLibrary, err),
			"winscard.dll is part of Windows, so repair it with `sfc /scannow`")
	}
	return func(name string) (uintptr, error) { return windows.GetProcAddress(lib, name) }, nil
}

//go:uintptrescapes
func call(function uintptr, arguments ...uintptr) error {
	code, _, _ := syscall.SyscallN(function, arguments...)
	return result(code)
}
