package local

import (
	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/keyboard/cgevent"
)

func openDevice(backend keyboard.Backend) (keyboard.Device, keyboard.Backend, error) {
	if backend != keyboard.Auto && backend != keyboard.MacOS {
		return nil, backend, keyboard.WrongSystem(backend)
	}
	opened, err := cgevent.Open()
	return opened, keyboard.MacOS, err
}
