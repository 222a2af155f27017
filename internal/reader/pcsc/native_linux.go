package pcsc

import "unsafe"

// pcsc-lite's DWORD and LONG are C longs.
type (
	dword  = uint
	handle = int
)

const (
	nativeStack     = PCSCLite
	libraryName     = "libpcsclite.so.1"
	controlFunction = "SCardControl"
	libraryCure     = "install it with `sudo apt install pcscd libccid` (Fedora: " +
		"`sudo dnf install pcsc-lite pcsc-lite-ccid`)"
	serviceCure = "install pcscd, and start it with `sudo systemctl enable --now pcscd.socket`"

	wordSize  = int(unsafe.Sizeof(dword(0)))
	stateSize = (atrOffset + longestATR + wordSize - 1) / wordSize * wordSize
)
