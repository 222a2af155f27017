package keyboard

import (
	"errors"
	"fmt"
	"os"
)

func openDevice(backend Backend) (d device, picked Backend, err error) {
	switch backend {
	case X11:
		d, err = openX11()
	case Wayland:
		d, err = openWayland()
	case UInput:
		d, err = openUInput()
	case Auto:
		return pickDevice()
	default:
		err = errWrongSystem(backend)
	}
	return d, backend, err
}

func pickDevice() (device, Backend, error) {
	switch {
	case os.Getenv("WAYLAND_DISPLAY") != "" || os.Getenv("XDG_SESSION_TYPE") == "wayland":
		// Never X11 here: through Xwayland, keys would reach some windows and vanish over the others.
		d, picked, err := openDevice(Wayland)
		if !errors.Is(err, ErrNoVirtualKeyboard) {
			return d, picked, err
		}
		d, picked, fallbackErr := openDevice(UInput)
		if fallbackErr != nil {
			return nil, picked, fmt.Errorf("%w, and %w", err, fallbackErr)
		}
		return d, picked, nil
	case os.Getenv("DISPLAY") != "":
		return openDevice(X11)
	}
	d, picked, err := openDevice(UInput)
	if err != nil {
		return nil, picked, fmt.Errorf("there is no display (DISPLAY and WAYLAND_DISPLAY are not set): run this from a desktop, "+
			"or add --keyboard stdout to print instead of typing; on a kiosk, %w", err)
	}
	return d, picked, nil
}
