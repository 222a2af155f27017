// Package ipc is the local socket or named pipe between this program's processes, on which each end learns from the
// system who the other is.
package ipc

import (
	"bufio"
	"cmp"
	"encoding/json"
	"errors"
	"io"
	"os"
	"sync"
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

type stream interface {
	io.ReadWriteCloser
	SetDeadline(time.Time) error
}

// Conn carries messages, one to a line.
type Conn struct {
	Peer  Peer
	lines *bufio.Scanner

	mu     sync.Mutex
	stream stream
}

const longestMessage = 1 << 20

func newConn(s stream, peer Peer) *Conn {
	c := &Conn{Peer: peer, stream: s}
	c.lines = bufio.NewScanner(incoming{c})
	c.lines.Buffer(nil, longestMessage)
	return c
}

// incoming reads from whichever stream the connection has now.
type incoming struct{ conn *Conn }

func (i incoming) Read(into []byte) (int, error) { return i.conn.current().Read(into) }

func (c *Conn) current() stream {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.stream
}

// Dedicate is for a connection that a tap waits for. On Linux its receiver then keeps a thread, and no other is woken.
// No message may be being sent or received meanwhile. From then on only Close ends a call, and Within must not be used.
func (c *Conn) Dedicate() {
	c.Within(0)
	c.mu.Lock()
	defer c.mu.Unlock()
	c.stream = dedicate(c.stream)
}

// Close ends the connection, and any Send or Receive on it.
func (c *Conn) Close() {
	c.mu.Lock()
	defer c.mu.Unlock()
	_ = c.stream.Close() // it may be closed already
}

// Within bounds the calls that follow. Zero lifts the bound.
func (c *Conn) Within(limit time.Duration) {
	var deadline time.Time
	if limit > 0 {
		deadline = time.Now().Add(limit)
	}
	_ = c.current().SetDeadline(deadline) // a closed connection fails the next call
}

// SendLine writes one message, which must hold no line break. It may use the room that follows it in the slice.
func (c *Conn) SendLine(line []byte) error {
	_, err := c.current().Write(append(line, '\n'))
	return err
}

// ReceiveLine reads one message, which is valid until the next. Where the other end has gone, it may be cut short.
func (c *Conn) ReceiveLine() ([]byte, error) {
	if !c.lines.Scan() {
		return nil, cmp.Or(c.lines.Err(), io.EOF)
	}
	return c.lines.Bytes(), nil
}

// Send writes one message as JSON.
func Send[T any](c *Conn, message T) error { return json.NewEncoder(c.current()).Encode(message) }

// Receive reads one message as JSON.
func Receive[T any](c *Conn) (message T, _ error) {
	line, err := c.ReceiveLine()
	if err == nil {
		err = json.Unmarshal(line, &message)
	}
	return message, err
}
