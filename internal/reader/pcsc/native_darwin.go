package pcsc

type (
	dword  = uint32
	handle = int32
)

const (
	nativeStack = MacOS
	libraryName = "/System/Library/Frameworks/PCSC.framework/PCSC"
	// The function named SCardControl has an older signature.
	controlFunction = "SCardControl132"
	libraryCure     = "it is part of macOS, so reinstall or update the system"
	serviceCure     = "plug the reader in again, or restart the Mac"

	stateSize = atrOffset + longestATR // packed
)
