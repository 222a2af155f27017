package keyboard

// keysym is the symbol's number in X11 and Wayland keymaps.
func (s symbol) keysym() uint32 {
	switch {
	case s.key != "":
		return namedKeys[s.key].keysym
	case s.character < 0x100:
		return uint32(s.character)
	}
	return 0x01000000 | uint32(s.character)
}
