package ipc

import (
	"crypto/sha256"
	"fmt"
)

func claimName(reader string) string {
	return fmt.Sprintf("utrust-agent-reader-%.8x", sha256.Sum256([]byte(reader)))
}

func errClaimed(holder string) error {
	return fmt.Errorf("another utrust-agent (%s) has this reader, and two would type twice: end it, or if it is the service, "+
		"use `utrust-agent watch` or `utrust-agent service stop`", holder)
}

func errUnclaimable(err error) error {
	return fmt.Errorf("cannot make sure that no other agent has this reader (%w): restart the computer", err)
}
