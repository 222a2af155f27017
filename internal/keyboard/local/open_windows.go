package local

import (
	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/keyboard/sendinput"
)

func openDevice(backend keyboard.Backend) (keyboard.Device, keyboard.Backend, error) {
	if backend != keyboard.Auto && backend != keyboard.Windows {
		return nil, backend, keyboard.WrongSystem(backend)
	}
	opened, err := sendinput.Open()
	return opened, keyboard.Windows, err
}
