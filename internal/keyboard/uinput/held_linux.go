package uinput

import (
	"path/filepath"
	"slices"

	"golang.org/x/sys/unix"

	"utrust-agent/internal/keyboard"
)

// RealKeyboards asks the machine's keyboards which keys are down. It never reads what they type.
type RealKeyboards struct {
	// open has them by path, and keeps them because closing one takes milliseconds.
	open map[string]int
}

const evdevPattern = "/dev/input/event*"

const rightCtrl, rightShift, rightWin = 97, 54, 126

var keysInTheWay = append([]keyboard.Position{
	keyboard.CtrlKey, keyboard.ShiftKey, keyboard.AltKey, keyboard.WinKey, keyboard.RightAltKey, rightCtrl, rightShift,
	rightWin,
}, keyboard.TypingKeys...)

// KeyHeld reports whether a modifier is down, or a key that types. Without access to /dev/input none is.
func (r *RealKeyboards) KeyHeld() (held bool) {
	if r.open == nil {
		r.open = map[string]int{}
	}
	paths, _ := filepath.Glob(evdevPattern) // the pattern is valid
	for _, path := range paths {
		if _, isOpen := r.open[path]; !isOpen {
			if fd, err := unix.Open(path, unix.O_RDONLY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0); err == nil {
				r.open[path] = fd
			}
		}
	}
	stale := false
	for path, fd := range r.open {
		var down [16]byte
		if ioctlBytes(fd, evdevGetKeys, down[:]) != nil {
			_ = unix.Close(fd) // it was unplugged, and another may have its path
			delete(r.open, path)
			stale = stale || slices.Contains(paths, path)
		}
		held = held || slices.ContainsFunc(keysInTheWay, func(key keyboard.Position) bool {
			return down[key/8]&(1<<(key%8)) != 0
		})
	}
	// Counting a replaced keyboard as held makes the caller look again.
	return held || stale
}

// Close closes the keyboards' devices.
func (r *RealKeyboards) Close() {
	for _, fd := range r.open {
		_ = unix.Close(fd) // only ever read
	}
	r.open = nil
}
