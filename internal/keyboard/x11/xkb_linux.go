package x11

import (
	"bytes"
	"errors"
	"slices"

	"github.com/jezek/xgb"
	"github.com/jezek/xgb/xproto"

	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/keyboard/wire"
)

// xkbExtension sends the four XKEYBOARD requests that we need, which xgb lacks.
type xkbExtension struct {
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

func openXKB(conn *xgb.Conn) (xkbExtension, error) {
	opcode, err := extensionOpcode(conn, "XKEYBOARD")
	if err != nil {
		return xkbExtension{}, err
	}
	if reply, err := askOnce(conn, opcode, xkbUseExtension, 1, 0, 0, 0); err != nil || len(reply) < 2 || reply[1] == 0 {
		return xkbExtension{}, errors.New("no XKEYBOARD 1.0")
	}
	return xkbExtension{opcode: opcode, typing: findXTESTKeyboard(conn)}, nil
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
	in := wire.Reader{Data: reply[32:]}
	devices := in.Take(8 * int(reply[8]))
	for device := range slices.Chunk(devices, 8) {
		for range device[5] {
			in.Take(max(0, int(in.Take(2)[1])-2))
		}
	}
	for device := range slices.Chunk(devices, 8) {
		if name := in.Take(int(in.Take(1)[0])); bytes.Equal(name, []byte("Virtual core XTEST keyboard")) {
			return uint16(device[4])
		}
	}
	return xkbCoreKeyboard
}

type xkbState struct {
	// held are the modifiers that are down or latched.
	held, locked       byte
	group, lockedGroup byte
}

func (s xkbState) locks() [2]byte { return [2]byte{s.locked, s.group} }

func (k xkbExtension) requestState(b *batch) *xgb.Cookie {
	return b.add(k.opcode, xkbGetState, true, 0x00, xkbCoreKeyboard>>8, 0, 0)
}

func readState(cookie *xgb.Cookie) (xkbState, error) {
	reply, err := cookie.Reply()
	if err != nil || len(reply) < 32 {
		return xkbState{}, keyboard.ErrDisconnected
	}
	return xkbState{held: reply[9] | reply[10], locked: reply[11], group: reply[12], lockedGroup: reply[13]}, nil
}

func (k xkbExtension) requestKeymap(b *batch) *xgb.Cookie {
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
		return nil, keyboard.ErrDisconnected
	}
	return reply[8:], nil
}

// lock sets the locked group and Caps Lock.
func (k xkbExtension) lock(b *batch, group, caps byte) {
	b.add(k.opcode, xkbLatchLockState, false, 0x00, xkbCoreKeyboard>>8, xproto.ModMaskLock, caps, 1, group, 0, 0, 0, 0, 0, 0)
}
