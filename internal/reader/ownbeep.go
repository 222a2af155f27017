package reader

import (
	"bytes"
	"errors"
)

const ownBeepHelp = "an ACS reader's own beep at a card's arrival and removal"

// ownBeeps has the values of bits 3 and 4 of an ACR1252U's behaviour byte. Its other bits are for the LEDs.
var ownBeeps = choice("off", "arrival", "removal", "on")

const beepShift, beepBits = 3, 0b11

func setACR122Beep(l *Link, value string) error {
	code, err := choice("off", "on").encode(value)
	if err != nil {
		return ValueError{err}
	}
	reply, err := l.Escape(0xFF, 0x00, 0x52, 0xFF*code[0], 0x00)
	if err == nil && !bytes.HasPrefix(reply, []byte{0x90}) {
		err = errors.New("the reader declined the command: its firmware may be too old")
	}
	return err
}

func acr1252Behaviour(l *Link) (byte, error) {
	reply, err := l.ask(6, 0xE0, 0x00, 0x00, 0x21, 0x00)
	if err != nil {
		return 0, err
	}
	return reply[5], nil
}

func readACR1252Beep(l *Link) (string, error) {
	behaviour, err := acr1252Behaviour(l)
	return ownBeeps.decode([]byte{behaviour >> beepShift & beepBits}), err
}

// setACR1252Beep writes only a change, since the reader keeps the byte in memory that wears.
func setACR1252Beep(l *Link, value string) error {
	code, err := ownBeeps.encode(value)
	if err != nil {
		return ValueError{err}
	}
	before, err := acr1252Behaviour(l)
	after := before&^(beepBits<<beepShift) | code[0]<<beepShift
	if err != nil || after == before {
		return err
	}
	return l.sendEscape(0xE0, 0x00, 0x00, 0x21, 0x01, after)
}
