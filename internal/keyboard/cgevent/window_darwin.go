package cgevent

import (
	"golang.org/x/sys/unix"

	"utrust-agent/internal/keyboard"
)

// Window implements keyboard.Sighted. It needs only the Accessibility permission that typing needs.
func (m *macKeyboard) Window() (keyboard.Window, error) {
	system := m.systemWide()
	defer m.release(system)
	var application, window uintptr
	if m.copyAttribute(system, m.focusKey, &application) != 0 || application == 0 {
		return keyboard.Window{}, nil
	}
	defer m.release(application)
	focused := keyboard.Window{Programs: []string{m.titleOf(application)}}
	if m.copyAttribute(application, m.windowKey, &window) == 0 && window != 0 {
		defer m.release(window)
		focused.Title = m.titleOf(window)
	}
	return focused, nil
}

func (m *macKeyboard) titleOf(element uintptr) string {
	var title uintptr
	if m.copyAttribute(element, m.titleKey, &title) != 0 || title == 0 {
		return ""
	}
	defer m.release(title)
	text := make([]byte, 4096)
	if m.typeOf(title) != m.stringType() || !m.stringBytes(title, &text[0], len(text), utf8) {
		return ""
	}
	return unix.ByteSliceToString(text)
}
