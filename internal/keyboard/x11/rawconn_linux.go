package x11

import (
	"bufio"
	"errors"
	"io"
	"net"
	"os"
	"time"

	"github.com/jezek/xgb"
	"github.com/jezek/xgb/xproto"

	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/refusal"
)

// rawConn is a second connection to the server, for the few requests that a tap waits for. It sends many in one write,
// and reads on the caller's goroutine. xgb passes each request and reply between goroutines, which takes longer than
// the server does.
type rawConn struct {
	socket net.Conn
	in     *bufio.Reader
	unsent []byte
	// idBase is the first of the ids that this connection may use, and stands for the connection itself.
	idBase uint32
	// sequence numbers the last request.
	sequence uint16
	// keymapChanged is set by any event, since no others are asked for.
	keymapChanged bool
}

const (
	packetError, packetReply = 0, 1
	// The longest packet is a keymap, of some 10 kB.
	shortestPacket, longestPacket = 32, 256 << 10
)

func newRawConn(socket net.Conn) *rawConn {
	return &rawConn{socket: socket, in: bufio.NewReaderSize(socket, longestPacket), keymapChanged: true}
}

var errFrozen = refusal.New(refusal.NoDisplay, "the X server does not answer", "restart the desktop")

// add takes a request's first two bytes, and what follows its length. It returns the request's number.
func (c *rawConn) add(major, minor byte, body ...byte) uint16 {
	c.unsent = append(append(c.unsent, major, minor, byte(1+len(body)/4), 0), body...)
	c.sequence++
	return c.sequence
}

// send ends the requests with a question for the focus, whose answer shows that the server has handled them all.
func (c *rawConn) send() (last uint16, _ error) {
	last = c.add(requestInputFocus, 0)
	_, err := c.socket.Write(c.unsent)
	c.unsent = c.unsent[:0]
	if err != nil {
		return last, keyboard.ErrDisconnected
	}
	return last, nil
}

// sync sends the requests, and returns the focus once the server has handled them.
func (c *rawConn) sync() (xproto.Window, error) {
	last, err := c.send()
	if err != nil {
		return 0, err
	}
	return c.focusReply(last)
}

func (c *rawConn) focusReply(request uint16) (xproto.Window, error) {
	reply, err := c.reply(request, shortestPacket)
	if err != nil {
		return 0, err
	}
	return xproto.Window(xgb.Get32(reply[8:])), nil
}

// peek waits for the next bytes without taking them, so that a timeout loses no part of a packet.
func (c *rawConn) peek(length int) ([]byte, error) {
	_ = c.socket.SetReadDeadline(time.Now().Add(timeout)) // a closed socket fails the read
	data, err := c.in.Peek(length)
	switch {
	case errors.Is(err, os.ErrDeadlineExceeded):
		return nil, errFrozen
	case err != nil:
		return nil, keyboard.ErrDisconnected
	}
	return data, nil
}

func (c *rawConn) read(length int) ([]byte, error) {
	if _, err := c.peek(length); err != nil {
		return nil, err
	}
	data := make([]byte, length)
	_, err := io.ReadFull(c.in, data)
	return data, err
}

// nextAnswer returns a reply or an error packet and its request's number, and notes the events before it.
func (c *rawConn) nextAnswer() (packet []byte, request uint16, _ error) {
	for {
		head, err := c.peek(shortestPacket)
		if err != nil {
			return nil, 0, err
		}
		length := shortestPacket
		if head[0] == packetReply {
			length += 4 * int(min(xgb.Get32(head[4:]), longestPacket))
		}
		if packet, err = c.read(length); err != nil {
			return nil, 0, err
		}
		if packet[0] == packetError || packet[0] == packetReply {
			return packet, xgb.Get16(packet[2:]), nil
		}
		c.keymapChanged = true
	}
}

// reply returns a request's reply, of at least the given length. It drops the answers to earlier requests.
func (c *rawConn) reply(request uint16, length int) ([]byte, error) {
	for {
		packet, answered, err := c.nextAnswer()
		switch {
		case err != nil:
			return nil, err
		case answered != request:
		case packet[0] == packetError || len(packet) < length:
			return nil, keyboard.ErrDisconnected
		default:
			return packet, nil
		}
	}
}

func (c *rawConn) close() { _ = c.socket.Close() } // it may be dead already
