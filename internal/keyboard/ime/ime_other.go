//go:build !linux

package ime

import "utrust-agent/internal/keyboard"

// Finder finds nothing: other systems' back ends deal with their input methods themselves.
type Finder struct{}

// InputMethod returns nil.
func (*Finder) InputMethod() (keyboard.InputMethod, error) { return nil, nil }

// Close does nothing.
func (*Finder) Close() {}
