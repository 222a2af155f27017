package x11

import (
	"bytes"
	"encoding/binary"
	"io"
	"net"
	"path/filepath"
	"slices"
	"sync"
	"testing"

	"utrust-agent/internal/testkit"
)

// fakeServer is an X server with one window, written from the protocol's encoding. It has a 1 and an Enter.
type fakeServer struct {
	mu    sync.Mutex
	focus uint32
	// locked puts an override-redirect window on top, whose program has grabbed the keyboard.
	locked bool
	// keyDown is a key code that a person holds.
	keyDown byte
	// pressed are the key codes of XTEST's presses.
	pressed []byte
	// controls and options are the accessibility settings. Bounce keys drop a press of the key that was pressed last.
	controls uint32
	options  uint16
	// noRecord leaves that extension out.
	noRecord bool
	// stuck is a key code that XTEST has down.
	stuck byte
	// state goes with each press.
	state uint16
	// onRequest is called before each request is handled.
	onRequest func(major byte)

	grabbed    bool
	recordTo   net.Conn
	registered bool
}

const (
	rootWindow, fieldWindow, lockerWindow              = 0x100, 0x400001, 0x600001
	opcodeXInput, opcodeXTEST, opcodeXKB, opcodeRecord = 131, 132, 135, 146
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
		s.with(func() {
			if s.onRequest != nil {
				s.onRequest(head[0])
			}
			if s.recordTo != conn { // the server handles no further request of a recording client
				reply = s.answer(head[0], head[1], body)
			}
			if head[0] == opcodeRecord && head[1] == 5 { // EnableContext, answered with StartOfData
				s.recordTo, reply = conn, []byte{1: 4}
			}
		})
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
		opcode := map[string]byte{
			"XTEST": opcodeXTEST, "XKEYBOARD": opcodeXKB, "XInputExtension": opcodeXInput,
			"RECORD": map[bool]byte{false: opcodeRecord}[s.noRecord],
		}[string(body[4:4+le.Uint16(body)])]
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
	case 36, 37: // GrabServer, UngrabServer
		s.grabbed = major == 36
	case 127: // NoOperation
		s.record(1, append([]byte{127, 0, 2, 0}, body...))
	default:
		return s.answerExtension(major, minor, body)
	}
	return nil
}

func (s *fakeServer) answerExtension(major, minor byte, body []byte) []byte {
	switch [2]byte{major, minor} {
	case [2]byte{opcodeXTEST, 2}:
		s.fakeInput(body[1], body[0] == 2)
	case [2]byte{opcodeXKB, 0}, [2]byte{opcodeXKB, 4}: // UseExtension, GetState
		return []byte{1: 1}
	case [2]byte{opcodeXKB, 6}: // GetControls
		reply := make([]byte, 92)
		le.PutUint16(reply[38:], s.options)
		le.PutUint32(reply[56:], s.controls)
		return reply
	case [2]byte{opcodeXKB, 7}: // SetControls
		s.options = le.Uint16(body[16:])
		s.controls = s.controls&^le.Uint32(body[20:]) | le.Uint32(body[24:])
	case [2]byte{opcodeXKB, 8}: // GetMap
		return smallKeymap
	case [2]byte{opcodeXInput, 2}: // ListInputDevices: number 5, with no classes
		return append([]byte{8: 1, 36: 5, 40: 27}, "Virtual core XTEST keyboard"...)
	case [2]byte{opcodeXInput, 30}: // QueryDeviceState
		reply := []byte{8: 1, 33: 36, 67: 0}
		reply[36+s.stuck/8] = min(s.stuck, 1) << (s.stuck % 8)
		return reply
	case [2]byte{opcodeRecord, 2}, [2]byte{opcodeRecord, 3}: // RegisterClients, UnregisterClients
		s.registered = minor == 2
	}
	return nil
}

func (s *fakeServer) fakeInput(code byte, down bool) {
	switch {
	case !down && code == s.stuck:
		s.stuck = 0
	case !down:
	case s.controls&4 != 0 && bytes.HasSuffix(s.pressed, []byte{code}):
	default:
		s.pressed = append(s.pressed, code)
		s.deliver(code)
		if s.options&0x40 != 0 { // as if two keys were down
			s.controls &^= 8
		}
	}
}

func (s *fakeServer) deliver(code byte) {
	s.record(0, []byte{0: 2, 1: code, 28: byte(s.state), 29: byte(s.state >> 8), 31: 0})
}

func (s *fakeServer) record(category byte, element []byte) {
	if s.registered {
		_, _ = s.recordTo.Write(append([]byte{0: 1, 1: category, 2: 2, 4: byte(len(element) / 4), 31: 0}, element...))
	}
}

// smallKeymap has one type of one level, and the keysyms "1" and Return on key codes 10 and 11.
var smallKeymap = slices.Concat([]byte{15: 1, 17: 10, 20: 2, 39: 0}, []byte{4: 1, 7: 0},
	[]byte{4: 1, 5: 1, 6: 1, 8: '1', 11: 0}, []byte{4: 1, 5: 1, 6: 1, 8: 0x0D, 9: 0xFF, 11: 0})
