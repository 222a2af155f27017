package x11

import (
	"errors"

	"github.com/jezek/xgb"
	"golang.org/x/sys/unix"

	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/refusal"
)

// line is a second connection to the server, for the few requests that a tap waits for. It sends many in one write, and
// reads on the caller's own thread. xgb passes each request and reply between goroutines, which takes longer than the
// server does.
type line struct {
	socket int
	// unsent are requests, and unread is what has come of the server's packets.
	unsent, unread []byte
	// sequence numbers the last request, and answered the last one that had a reply.
	sequence, answered uint16
	// keymapChanged is set by any event, since no others are asked for.
	keymapChanged bool
	chunk         [8192]byte
}

var errFrozen = refusal.New(refusal.NoDisplay, "the X server does not answer", "restart the desktop")

// add takes a request's first two bytes, and what follows its length. It returns the request's number.
func (l *line) add(major, minor byte, body ...byte) uint16 {
	l.unsent = append(append(l.unsent, major, minor, byte(1+len(body)/4), 0), body...)
	l.sequence++
	return l.sequence
}

// send ends the requests with a question for the focus, whose answer shows that the server has handled them all.
func (l *line) send() (last uint16, _ error) {
	last = l.add(requestInputFocus, 0)
	return last, l.write()
}

func (l *line) write() error {
	rest := l.unsent
	l.unsent = l.unsent[:0]
	for len(rest) > 0 {
		n, err := unix.SendmsgN(l.socket, rest, nil, nil, unix.MSG_NOSIGNAL)
		if errors.Is(err, unix.EINTR) {
			continue
		}
		if err != nil {
			return keyboard.ErrDisconnected
		}
		rest = rest[n:]
	}
	return nil
}

// socketRead is unix.Read, which waits as long as the socket's patience, or readAtOnce.
type socketRead func(socket int, into []byte) (int, error)

func readAtOnce(socket int, into []byte) (int, error) {
	n, _, err := unix.Recvfrom(socket, into, unix.MSG_DONTWAIT)
	return n, err
}

// receive gives errFrozen where nothing comes in time.
func (l *line) receive(read socketRead) error {
	for {
		n, err := read(l.socket, l.chunk[:])
		switch {
		case errors.Is(err, unix.EINTR):
			continue
		case errors.Is(err, unix.EAGAIN):
			return errFrozen
		case err != nil || n == 0:
			return keyboard.ErrDisconnected
		}
		l.unread = append(l.unread, l.chunk[:n]...)
		return nil
	}
}

const packetError, packetReply, shortestPacket = 0, 1, 32

// nextAnswer returns a reply or an error, and notes the events before it.
func (l *line) nextAnswer(read socketRead) ([]byte, error) {
	for {
		length := shortestPacket
		if len(l.unread) >= length && l.unread[0] == packetReply {
			length += 4 * int(xgb.Get32(l.unread[4:]))
		}
		if len(l.unread) < length {
			if err := l.receive(read); err != nil {
				return nil, err
			}
			continue
		}
		packet := l.unread[:length:length]
		l.unread = l.unread[length:]
		if packet[0] == packetError || packet[0] == packetReply {
			l.answered = xgb.Get16(packet[2:])
			return packet, nil
		}
		l.keymapChanged = true
	}
}

// reply drops the answers to earlier requests. It is nil where the server has refused this one.
func (l *line) reply(request uint16) ([]byte, error) {
	for {
		packet, err := l.nextAnswer(unix.Read)
		switch {
		case err != nil:
			return nil, err
		case l.answered != request:
		case packet[0] == packetError:
			return nil, nil
		default:
			return packet, nil
		}
	}
}

// catchUp drops what has come, without waiting, and reports whether the server has answered everything.
func (l *line) catchUp() bool {
	for {
		if _, err := l.nextAnswer(readAtOnce); err != nil {
			return l.answered == l.sequence
		}
	}
}

func (l *line) close() { _ = unix.Close(l.socket) } // it may be dead already
