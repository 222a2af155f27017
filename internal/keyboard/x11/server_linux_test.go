package x11

import (
	"encoding/binary"
	"io"
	"net"
	"path/filepath"
	"slices"
	"sync"
	"testing"

	"utrust-agent/internal/testkit"
)

// fakeServer is an X server with one window, written from the protocol's encoding. Its one key gives a 1.
type fakeServer struct {
	mu    sync.Mutex
	focus uint32
	// locked puts an override-redirect window on top, whose program has grabbed the keyboard.
	locked bool
	// keyDown is a key code that a person holds.
	keyDown byte
	// pressed are the key codes of XTEST's presses.
	pressed []byte
}

const (
	rootWindow, fieldWindow, lockerWindow = 0x100, 0x400001, 0x600001
	opcodeXTEST, opcodeXKB                = 132, 135
)

var le = binary.LittleEndian

func startFakeServer(t *testing.T) *fakeServer {
	display := filepath.Join(t.TempDir(), "X:0")
	listener, err := net.Listen("unix", display)
	testkit.Must(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	t.Setenv("DISPLAY", display)
	for _, name := range []string{"XAUTHORITY", "IBUS_ADDRESS", "DBUS_SESSION_BUS_ADDRESS"} {
		t.Setenv(name, "unix:path="+display+"-none")
	}
	s := &fakeServer{focus: fieldWindow}
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			go s.serve(conn)
		}
	}()
	return s
}

func (s *fakeServer) with(change func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	change()
}

func (s *fakeServer) serve(conn net.Conn) {
	defer conn.Close() //nolint:errcheck // the client has gone
	read := func(length int) []byte {
		data := make([]byte, length)
		if _, err := io.ReadFull(conn, data); err != nil {
			return nil
		}
		return data
	}
	read(12)
	// Success, version 11, a range of ids, and one screen.
	setup := []byte{
		0: 1, 2: 11, 6: 18, 14: 0x20, 16: 0xFF, 17: 0xFF, 18: 0x1F, 26: 0xFF, 27: 0xFF, 28: 1, 34: 8, 35: 255, 79: 0,
	}
	le.PutUint32(setup[40:], rootWindow)
	_, _ = conn.Write(setup) // a failure ends the next read
	for sequence := uint16(1); ; sequence++ {
		head := read(4)
		if head == nil {
			return
		}
		body := read(4*int(le.Uint16(head[2:])) - 4)
		var reply []byte
		s.with(func() { reply = s.answer(head[0], head[1], body) })
		if reply != nil {
			reply = append(reply, make([]byte, max(32-len(reply), -len(reply)&3))...)
			reply[0] = 1
			le.PutUint16(reply[2:], sequence)
			le.PutUint32(reply[4:], uint32(len(reply)-32)/4)
			_, _ = conn.Write(reply)
		}
	}
}

// answer returns nil for a request that has no reply.
func (s *fakeServer) answer(major, minor byte, body []byte) []byte {
	switch major {
	case 98: // QueryExtension
		opcode := map[string]byte{"XTEST": opcodeXTEST, "XKEYBOARD": opcodeXKB}[string(body[4:4+le.Uint16(body)])]
		return []byte{8: min(opcode, 1), 9: opcode}
	case 16, 20: // InternAtom, GetProperty
		return []byte{}
	case 3: // GetWindowAttributes: InputOutput and viewable
		return []byte{12: 1, 26: 2, 27: map[uint32]byte{lockerWindow: 1}[le.Uint32(body)], 43: 0}
	case 15: // QueryTree
		if le.Uint32(body) != rootWindow {
			return []byte{9: rootWindow >> 8, 13: rootWindow >> 8}
		}
		return le.AppendUint32(le.AppendUint32([]byte{9: rootWindow >> 8, 16: 2, 31: 0}, fieldWindow), lockerWindow)
	case 31: // GrabKeyboard: AlreadyGrabbed, or NotViewable
		return []byte{1: map[bool]byte{true: 1, false: 3}[s.locked]}
	case 43: // GetInputFocus
		return le.AppendUint32(make([]byte, 8), s.focus)
	case 44: // QueryKeymap
		reply := make([]byte, 40)
		reply[8+s.keyDown/8] = 1 << (s.keyDown % 8)
		return reply
	case opcodeXTEST:
		if body[0] == 2 {
			s.pressed = append(s.pressed, body[1])
		}
	case opcodeXKB:
		return map[byte][]byte{0: {1: 1}, 4: {}, 8: oneKeyMap}[minor] // UseExtension, GetState, GetMap
	}
	return nil
}

// oneKeyMap has one type of one level, and the keysym "1" on key code 10.
var oneKeyMap = slices.Concat([]byte{15: 1, 17: 10, 20: 1, 39: 0}, []byte{4: 1, 7: 0},
	[]byte{4: 1, 5: 1, 6: 1, 8: '1', 11: 0})
