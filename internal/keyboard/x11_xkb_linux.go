package keyboard

import (
	"bytes"
	"errors"
	"slices"

	"github.com/jezek/xgb"
	"github.com/jezek/xgb/xproto"
)

// xkb sends the four XKEYBOARD requests that we need, which xgb lacks.
type xkb struct {
	opcode byte
	// typing is the device whose keymap XTEST keys are read through. It can differ from the real keyboard's.
	typing uint16
}

const (
	xkbUseExtension   = 0
	xkbGetState       = 4
	xkbLatchLockState = 5
	xkbGetMap         = 8
	xkbCoreKeyboard   = 0x100
)

func extensionOpcode(conn *xgb.Conn, name string) (byte, error) {
	reply, err := xproto.QueryExtension(conn, uint16(len(name)), name).Reply()
	if err != nil || reply == nil || !reply.Present {
		return 0, errors.New("no " + name)
	}
	return reply.MajorOpcode, nil
}

// batch is requests that go to the server in one write. xgb would write each alone, and wake the server each time.
type batch struct {
	conn    *xgb.Conn
	bytes   []byte
	cookies []*xgb.Cookie
}

// add takes a request's first two bytes, and what follows its length.
func (b *batch) add(major, minor byte, wantsReply bool, body ...byte) *xgb.Cookie {
	b.bytes = append(append(b.bytes, major, minor, byte(1+len(body)/4), 0), body...)
	b.cookies = append(b.cookies, b.conn.NewCookie(wantsReply, wantsReply))
	return b.cookies[len(b.cookies)-1]
}

// send writes all with the first request, and then lets xgb count the others.
func (b *batch) send() {
	for _, cookie := range b.cookies {
		b.conn.NewRequest(b.bytes, cookie)
		b.bytes = nil
	}
}

func askOnce(conn *xgb.Conn, major, minor byte, body ...byte) ([]byte, error) {
	b := batch{conn: conn}
	cookie := b.add(major, minor, true, body...)
	b.send()
	return cookie.Reply()
}

func openXKB(conn *xgb.Conn) (xkb, error) {
	opcode, err := extensionOpcode(conn, "XKEYBOARD")
	if err != nil {
		return xkb{}, err
	}
	if reply, err := askOnce(conn, opcode, xkbUseExtension, 1, 0, 0, 0); err != nil || len(reply) < 2 || reply[1] == 0 {
		return xkb{}, errors.New("no XKEYBOARD 1.0")
	}
	return xkb{opcode: opcode, typing: findXTESTKeyboard(conn)}, nil
}

// findXTESTKeyboard reads XInput's list: 8 bytes a device, then all their classes, then all their names.
func findXTESTKeyboard(conn *xgb.Conn) uint16 {
	const listInputDevices = 2
	opcode, err := extensionOpcode(conn, "XInputExtension")
	if err != nil {
		return xkbCoreKeyboard
	}
	reply, err := askOnce(conn, opcode, listInputDevices)
	if err != nil || len(reply) < 32 {
		return xkbCoreKeyboard
	}
	in := wire{data: reply[32:]}
	devices := in.take(8 * int(reply[8]))
	for device := range slices.Chunk(devices, 8) {
		for range device[5] {
			in.take(max(0, int(in.take(2)[1])-2))
		}
	}
	for device := range slices.Chunk(devices, 8) {
		if name := in.take(int(in.take(1)[0])); bytes.Equal(name, []byte("Virtual core XTEST keyboard")) {
			return uint16(device[4])
		}
	}
	return xkbCoreKeyboard
}

// wire reads a reply. Past its end it gives zeros, and notes that.
type wire struct {
	data  []byte
	short bool
}

func (w *wire) take(n int) []byte {
	if n > len(w.data) {
		w.short = true
		return make([]byte, n)
	}
	taken := w.data[:n]
	w.data = w.data[n:]
	return taken
}

type xkbState struct {
	// held are the modifiers that are down or latched.
	held, locked       byte
	group, lockedGroup byte
}

func (s xkbState) locks() [2]byte { return [2]byte{s.locked, s.group} }

func (k xkb) requestState(b *batch) *xgb.Cookie {
	return b.add(k.opcode, xkbGetState, true, 0x00, xkbCoreKeyboard>>8, 0, 0)
}

func readState(cookie *xgb.Cookie) (xkbState, error) {
	reply, err := cookie.Reply()
	if err != nil || len(reply) < 32 {
		return xkbState{}, errDisconnected
	}
	return xkbState{held: reply[9] | reply[10], locked: reply[11], group: reply[12], lockedGroup: reply[13]}, nil
}

func (k xkb) requestKeymap(b *batch) *xgb.Cookie {
	const typesSymbolsAndModifiers = 0x07
	body := make([]byte, 24)
	xgb.Put16(body, k.typing)
	body[2] = typesSymbolsAndModifiers
	return b.add(k.opcode, xkbGetMap, true, body...)
}

// readKeymap drops the header, whose sequence number would make each reply differ.
func readKeymap(cookie *xgb.Cookie) ([]byte, error) {
	reply, err := cookie.Reply()
	if err != nil || len(reply) < 40 {
		return nil, errDisconnected
	}
	return reply[8:], nil
}

// lock sets the locked group and Caps Lock.
func (k xkb) lock(b *batch, group, caps byte) {
	b.add(k.opcode, xkbLatchLockState, false, 0x00, xkbCoreKeyboard>>8, xproto.ModMaskLock, caps, 1, group, 0, 0, 0, 0, 0, 0)
}
