//go:build !linux

package uinput

import "utrust-agent/internal/keyboard"

// LiveLayout is for uinput, which only Linux has.
func LiveLayout() (string, error) { return "", keyboard.WrongSystem(keyboard.UInput) }

// RealKeyboards sees no keys: other systems' back ends look for themselves.
type RealKeyboards struct{}

// KeyHeld returns false.
func (*RealKeyboards) KeyHeld() bool { return false }
