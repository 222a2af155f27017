package desktop

import (
	"unsafe"

	"golang.org/x/sys/windows"
)

var playSound = windows.NewLazySystemDLL("winmm.dll").NewProc("PlaySoundW")

func play(wav []byte) {
	const fromMemory, noDefaultSound = 0x4, 0x2
	if playSound.Find() == nil {
		// A PC without sound stays silent.
		_, _, _ = playSound.Call(uintptr(unsafe.Pointer(&wav[0])), 0, fromMemory|noDefaultSound)
	}
}
