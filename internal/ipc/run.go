package ipc

import (
	"crypto/sha256"
	"fmt"
	"os"
)

// runName is that of the address where one user's `run` answers. Like a claim, it is apart for each PC/SC service.
func runName(user string) string {
	return fmt.Sprintf("utrust-agent-run-%.8x", sha256.Sum256([]byte(Address()+os.Getenv("PCSCLITE_CSOCK_NAME")+user)))
}
