//go:build !linux

package install

// AllowsLoopback is false: only on Linux is the service kept from the network, and opened to it for [web].
func AllowsLoopback() bool { return false }

func matchNetworkRights() error { return nil }
