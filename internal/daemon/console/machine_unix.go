//go:build !windows

package console

// KioskAccounts is empty: only Windows has Assigned Access.
func KioskAccounts() []string { return nil }

// IsRemote is false: only Windows shows a remote session other readers than the machine's.
func IsRemote() bool { return false }
