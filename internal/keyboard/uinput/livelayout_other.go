//go:build !linux

package uinput

import "utrust-agent/internal/keyboard"

// LiveLayout is for uinput, which only Linux has.
func LiveLayout() (string, error) { return "", keyboard.WrongSystem(keyboard.UInput) }
