package x11

import (
	"bytes"
	"errors"
	"slices"

	"github.com/jezek/xgb"
	"github.com/jezek/xgb/xproto"

	"utrust-agent/internal/keyboard/wire"
)

// xkbExtension sends the XKEYBOARD requests that we need, which xgb lacks.
type xkbExtension struct {
	opcode byte
	// typing is the device whose keymap XTEST keys are read through. It can differ from the real keyboard's.
	typing uint16
}

const (
	xkbUseExtension   = 0
	xkbSelectEvents   = 1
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

func askOnce(conn *xgb.Conn, major, minor byte, body ...byte) ([]byte, error) {
	cookie := conn.NewCookie(true, true)
	conn.NewRequest(append([]byte{major, minor, byte(1 + len(body)/4), 0}, body...), cookie)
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

func (k xkbExtension) requestState(c *rawConn) uint16 {
	return c.add(k.opcode, xkbGetState, 0x00, xkbCoreKeyboard>>8, 0, 0)
}

func parseState(reply []byte) xkbState {
	return xkbState{held: reply[9] | reply[10], locked: reply[11], group: reply[12], lockedGroup: reply[13]}
}

// watchKeymap asks for an event at each change of a keymap, and at each new one.
func (k xkbExtension) watchKeymap(c *rawConn) error {
	const newKeyboardAndMap, allMapParts = 0x03, 0xFF
	c.add(k.opcode, xkbUseExtension, 1, 0, 0, 0)
	selection := c.add(k.opcode, xkbSelectEvents, byte(k.typing), byte(k.typing>>8), newKeyboardAndMap, 0, 0, 0,
		newKeyboardAndMap, 0, allMapParts, 0, allMapParts, 0)
	last, err := c.send()
	for answered := uint16(0); err == nil && answered != last; {
		if _, answered, err = c.nextAnswer(); answered == selection {
			return errors.New("no events of XKEYBOARD") // it has no reply but an error
		}
	}
	return err
}

func (k xkbExtension) requestKeymap(c *rawConn) uint16 {
	const typesSymbolsAndModifiers = 0x07
	body := make([]byte, 24)
	xgb.Put16(body, k.typing)
	body[2] = typesSymbolsAndModifiers
	return c.add(k.opcode, xkbGetMap, body...)
}

// lock sets the locked group and Caps Lock.
func (k xkbExtension) lock(c *rawConn, group, caps byte) {
	c.add(k.opcode, xkbLatchLockState, 0x00, xkbCoreKeyboard>>8, xproto.ModMaskLock, caps, 1, group, 0, 0, 0, 0, 0, 0)
}
