package ipc

import (
	"crypto/sha256"
	"fmt"

	"utrust-agent/internal/refusal"
)

func claimName(reader string) string {
	return fmt.Sprintf("utrust-agent-reader-%.8x", sha256.Sum256([]byte(reader)))
}

func errClaimed(holder string) error {
	return refusal.New(refusal.ReaderTaken,
		fmt.Sprintf("another utrust-agent (%s) has this reader, and two would type twice", holder),
		"end it, or if it is the service, use `utrust-agent watch` or `utrust-agent service stop`")
}

func errUnclaimable(err error) error {
	return refusal.Wrap(refusal.ReaderTaken, fmt.Errorf("cannot make sure that no other agent has this reader (%w)", err),
		"restart the computer")
}
