//go:build !linux

package keyboard

// LiveLayout is for uinput, which only Linux has.
func LiveLayout() (string, error) { return "", errWrongSystem(UInput) }
