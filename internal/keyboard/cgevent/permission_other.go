//go:build !darwin

package cgevent

// IsAllowed is true: only macOS asks for a permission to type.
func IsAllowed() bool { return true }

// AskPermission has nothing to ask for.
func AskPermission() {}
