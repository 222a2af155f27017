//go:build !linux

package resident

func widenTimerSlack() {}
