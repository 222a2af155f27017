package ipc

import (
	"net"
	"strings"
	"testing"

	"utrust-agent/internal/refusal"
	"utrust-agent/internal/testkit"
)

func TestAMessagesSizeIsLimited(t *testing.T) {
	client, server := net.Pipe()
	conn := NewConn(server, Peer{})
	defer conn.Close()
	go func() { _ = Send(NewConn(client, Peer{}), strings.Repeat("x", 2<<20)) }() // it fails once the other end closes
	_, err := Receive[string](conn)
	testkit.WantError(t, err, "too long")
}

func TestAReaderHasOneClaimAtATime(t *testing.T) {
	reader := t.TempDir()
	release, err := Claim(reader)
	testkit.Must(t, err)
	if _, err := Claim(reader); refusal.Of(err).Code != refusal.ReaderTaken {
		t.Errorf("the second claim: %v", err)
	}
	release()
}
