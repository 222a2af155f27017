//go:build unix

package ipc

import (
	"errors"
	"io"
	"net"
	"path/filepath"
	"testing"
	"time"

	"utrust-agent/internal/testkit"
)

func connectedPair(t *testing.T) (*Conn, net.Conn) {
	address := filepath.Join(t.TempDir(), "s")
	listener, err := Listen(address)
	testkit.Must(t, err)
	defer listener.Close()
	other, err := net.Dial("unix", address)
	testkit.Must(t, err)
	t.Cleanup(func() { _ = other.Close() })
	conn, err := listener.Accept()
	testkit.Must(t, err)
	t.Cleanup(conn.Close)
	return conn, other
}

func TestDedicatingLosesNoMessage(t *testing.T) {
	conn, other := connectedPair(t)
	expect := func(want string) {
		if line, err := conn.ReceiveLine(); string(line) != want || err != nil {
			t.Fatalf("received %q, %v in place of %q", line, err, want)
		}
	}
	_, err := io.WriteString(other, "one\ntwo\nth")
	testkit.Must(t, err)
	expect("one")
	conn.Dedicate()
	_, err = io.WriteString(other, "ree\n")
	testkit.Must(t, errors.Join(err, other.Close()))
	expect("two")
	expect("three")
	if _, err := conn.ReceiveLine(); !errors.Is(err, io.EOF) {
		t.Errorf("after the other end has gone: %v", err)
	}
}

func TestClosingEndsTheCallsOnADedicatedConnection(t *testing.T) {
	conn, _ := connectedPair(t)
	conn.Dedicate()
	ended := make(chan error, 2)
	go func() {
		_, err := conn.ReceiveLine()
		ended <- err
	}()
	go func() { ended <- conn.SendLine(make([]byte, 16<<20)) }()
	time.Sleep(50 * time.Millisecond) // so that both are waiting
	conn.Close()
	for range 2 {
		select {
		case err := <-ended:
			if err == nil {
				t.Error("a call succeeded")
			}
		case <-time.After(10 * time.Second):
			t.Fatal("a call still waits")
		}
	}
}
