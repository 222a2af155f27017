// Package ipc carries JSON messages between this program's processes, over a Unix socket or a named pipe. Each end
// learns from the system who the other is.
package ipc

import (
	"bufio"
	"cmp"
	"encoding/json"
	"errors"
	"io"
	"os"
	"time"
)

// AddressVariable names the environment variable that moves the service's address.
const AddressVariable = "UTRUST_AGENT_SOCKET"

// ServiceUser is the account that the Linux service runs as.
const ServiceUser = "utrust-agent"

// Address returns where the service listens.
func Address() string { return cmp.Or(os.Getenv(AddressVariable), defaultAddress) }

// ErrNobody says that nothing listens at an address.
var ErrNobody = errors.New("nothing listens there")

// Peer is the other end of a connection, as the system tells it.
type Peer struct {
	PID int
	// User is a numeric user id, or on Windows a SID.
	User  string
	Admin bool
	// Session is set where the system gives it with the process, as Windows does.
	Session string
}

// Stream is a socket or a pipe.
type Stream interface {
	io.ReadWriteCloser
	SetDeadline(time.Time) error
}

// Conn carries JSON messages, one to a line.
type Conn struct {
	Peer   Peer
	stream Stream
	lines  *bufio.Scanner
}

const longestMessage = 1 << 20

// ErrGarbled is a message that is cut short or malformed. The JSON library's own error could quote a card's number.
var ErrGarbled = errors.New("a message was cut short or garbled")

// NewConn wraps a stream whose peer has been identified.
func NewConn(stream Stream, peer Peer) *Conn {
	c := &Conn{Peer: peer, stream: stream, lines: bufio.NewScanner(stream)}
	c.lines.Buffer(nil, longestMessage)
	return c
}

// Close ends the connection, and any Send or Receive on it.
func (c *Conn) Close() { _ = c.stream.Close() } // it may be closed already

// SetTimeout sets a deadline for the calls that follow. Zero removes it.
func (c *Conn) SetTimeout(limit time.Duration) {
	var deadline time.Time
	if limit > 0 {
		deadline = time.Now().Add(limit)
	}
	_ = c.stream.SetDeadline(deadline) // a closed connection fails the next call
}

// Send writes one message.
func Send[T any](c *Conn, message T) error { return json.NewEncoder(c.stream).Encode(message) }

// Receive reads one message.
func Receive[T any](c *Conn) (message T, _ error) {
	if !c.lines.Scan() {
		return message, cmp.Or(c.lines.Err(), io.EOF)
	}
	if json.Unmarshal(c.lines.Bytes(), &message) != nil {
		return message, ErrGarbled
	}
	return message, nil
}
