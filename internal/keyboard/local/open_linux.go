package local

import (
	"errors"
	"fmt"
	"os"

	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/keyboard/gnome"
	"utrust-agent/internal/keyboard/uinput"
	"utrust-agent/internal/keyboard/wayland"
	"utrust-agent/internal/keyboard/x11"
	"utrust-agent/internal/refusal"
)

func openDevice(backend keyboard.Backend) (d keyboard.Device, picked keyboard.Backend, err error) {
	switch backend {
	case keyboard.X11:
		d, err = x11.Open()
	case keyboard.Wayland:
		d, err = wayland.Open()
	case keyboard.Gnome:
		d, err = gnome.Open()
	case keyboard.UInput:
		d, err = uinput.Open()
	case keyboard.Auto:
		return pickDevice()
	default:
		err = keyboard.WrongSystem(backend)
	}
	return d, backend, err
}

func pickDevice() (keyboard.Device, keyboard.Backend, error) {
	switch {
	case os.Getenv("WAYLAND_DISPLAY") != "" || os.Getenv("XDG_SESSION_TYPE") == "wayland":
		// Never X11 here: through Xwayland, keys would reach some windows and vanish over the others.
		d, picked, err := openDevice(keyboard.Wayland)
		if !errors.Is(err, keyboard.ErrNoVirtualKeyboard) {
			return d, picked, err
		}
		d, picked, fallbackErr := openDevice(keyboard.Gnome)
		if !errors.Is(fallbackErr, gnome.ErrNotGnome) {
			return d, picked, fallbackErr
		}
		d, picked, fallbackErr = openDevice(keyboard.UInput)
		if fallbackErr != nil {
			return nil, picked, fmt.Errorf("%w, and %w", keyboard.ErrOnlyUInput, fallbackErr)
		}
		return d, picked, nil
	case os.Getenv("DISPLAY") != "":
		return openDevice(keyboard.X11)
	}
	d, picked, err := openDevice(keyboard.UInput)
	if err != nil {
		return nil, picked, refusal.New(refusal.NoDisplay, "there is no display (DISPLAY and WAYLAND_DISPLAY are not set)",
			"run this from a desktop, or add --keyboard stdout to print instead of typing; on a kiosk, "+err.Error())
	}
	return d, picked, nil
}
