//go:build !linux

package ipc

func dedicate(polled stream) stream { return polled }
