package x11

import "github.com/jezek/xgb"

// xkbControls are the accessibility settings of the keyboard.
type xkbControls struct {
	enabled uint32
	options uint16
}

const (
	xkbGetControls, xkbSetControls = 6, 7
	controlsLength                 = 92

	repeatKeys, slowKeys, bounceKeys, stickyKeys, mouseKeys = 1 << 0, 1 << 1, 1 << 2, 1 << 3, 1 << 4
	// dropKeys are the settings that would swallow some of ours. Sticky keys leave a chord that is pressed together alone.
	dropKeys = slowKeys | bounceKeys | mouseKeys
	// twoKeys is the option by which such a chord switches sticky keys off.
	twoKeys = 1 << 6
)

func (k xkbExtension) requestControls(c *rawConn) uint16 {
	return c.add(k.opcode, xkbGetControls, 0x00, xkbCoreKeyboard>>8, 0, 0)
}

func parseControls(reply []byte) xkbControls {
	return xkbControls{enabled: xgb.Get32(reply[56:]), options: xgb.Get16(reply[38:])}
}

// forTyping returns the settings under which our keys arrive as they are, and change no setting. The server decides at
// a key's press whether it will repeat, so one that stays down is pressed with repeating off.
func (c xkbControls) forTyping(keyStaysDown bool) xkbControls {
	if keyStaysDown {
		c.enabled &^= repeatKeys
	}
	c.enabled &^= dropKeys
	if c.enabled&stickyKeys != 0 {
		c.options &^= twoKeys
	}
	return c
}

// changeControls sets only what forTyping may alter, and only if it differs.
func (k xkbExtension) changeControls(c *rawConn, from, to xkbControls) {
	const changeEnabled = 1 << 31
	if from == to {
		return
	}
	body := make([]byte, 96)
	xgb.Put16(body, xkbCoreKeyboard)
	xgb.Put16(body[16:], to.options)
	xgb.Put32(body[20:], from.enabled^to.enabled)
	xgb.Put32(body[24:], to.enabled&^from.enabled)
	xgb.Put32(body[28:], changeEnabled|stickyKeys) // the second stands for the options of sticky keys
	c.add(k.opcode, xkbSetControls, body...)
}
