package wayland

import (
	"os"
	"strings"

	"utrust-agent/internal/keyboard/wire"
	"utrust-agent/internal/refusal"
)

// ErrNoKeyboard says that the desktop has no keyboard, and so no keymap.
var ErrNoKeyboard = refusal.New(refusal.LayoutUnknown, "the desktop does not tell its keymap",
	"plug a keyboard in, or log out and in again")

// SeatKeymap returns the keymap that the desktop gives its programs. Which of its layouts is active, it tells only the
// focused one.
func SeatKeymap() (string, error) {
	const capabilities, hasKeyboard, getKeyboard, newKeymap, largestKeymap = 0, 2, 1, 0, 4 << 20
	conn, err := dial()
	if err != nil {
		return "", err
	}
	defer conn.socket.Close() //nolint:errcheck // only ever asked
	bind, err := conn.listGlobals()
	if err != nil {
		return "", err
	}
	keyboards := make(chan bool, 1)
	seat := bind("wl_seat", func(opcode uint16, in *wire.Reader) {
		if opcode == capabilities && len(keyboards) == 0 {
			keyboards <- in.Word()&hasKeyboard != 0
		}
	})
	if err := conn.roundTrip(nil); err != nil {
		return "", err
	}
	if len(keyboards) == 0 || !<-keyboards {
		return "", ErrNoKeyboard
	}
	keymaps := make(chan string, 1)
	conn.request(seat, getKeyboard, conn.newObject(func(opcode uint16, in *wire.Reader) {
		if opcode != newKeymap || len(conn.files) == 0 {
			return
		}
		file := os.NewFile(uintptr(conn.files[0]), "keymap")
		defer file.Close() //nolint:errcheck // only ever read
		conn.files = conn.files[1:]
		in.Word() // the format, of which there is one
		text := make([]byte, min(in.Word(), largestKeymap))
		length, _ := file.ReadAt(text, 0) // a short one does not compile
		if len(keymaps) == 0 {
			keymaps <- strings.TrimRight(string(text[:length]), "\x00")
		}
	}))
	if err := conn.roundTrip(nil); err != nil {
		return "", err
	}
	if len(keymaps) == 0 {
		return "", ErrNoKeyboard
	}
	return <-keymaps, nil
}
