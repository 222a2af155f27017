package x11

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/jezek/xgb"

	"utrust-agent/internal/keyboard/wire"
)

// dialRaw connects to the server that xgb has found for DISPLAY, under that number. xgb does not export its own
// dialling.
func dialRaw(number int) (*rawConn, error) {
	display := os.Getenv("DISPLAY")
	place := display[:strings.LastIndexByte(display, ':')]
	host := place[strings.LastIndexByte(place, '/')+1:]
	network := "unix"
	address := fmt.Sprint("/tmp/.X11-unix/X", number)
	switch {
	case strings.HasPrefix(place, "/"):
		address = fmt.Sprint(place, ":", number)
		host = ""
	case host == "" || host == "unix":
		host = ""
	default:
		network = "tcp"
		address = net.JoinHostPort(host, strconv.Itoa(6000+number))
	}
	conn, err := net.DialTimeout(network, address, timeout)
	if err != nil {
		return nil, err
	}
	c := newRawConn(conn)
	if err := c.handshake(cookieFor(host, number)); err != nil {
		c.close()
		return nil, err
	}
	return c, nil
}

const cookieScheme = "MIT-MAGIC-COOKIE-1"

// cookieFor returns nil where the user's Xauthority file has none. The server may well admit the user without.
func cookieFor(host string, number int) []byte {
	const familyLocal, familyAny = 256, 65535
	if host == "" || host == "localhost" {
		host, _ = os.Hostname() // without it, only an entry for any host fits
	}
	content, _ := os.ReadFile(cmp.Or(os.Getenv("XAUTHORITY"), filepath.Join(os.Getenv("HOME"), ".Xauthority")))
	in := wire.Reader{Data: content}
	word := func() int { return int(binary.BigEndian.Uint16(in.Take(2))) }
	field := func() string { return string(in.Take(word())) }
	for len(in.Data) > 0 && !in.Short {
		family := word()
		address := field()
		display := field()
		scheme := field()
		cookie := field()
		fitsHost := family == familyAny || (family == familyLocal && address == host)
		if fitsHost && (display == "" || display == strconv.Itoa(number)) && scheme == cookieScheme {
			return []byte(cookie)
		}
	}
	return nil
}

func (c *rawConn) handshake(cookie []byte) error {
	const header, accepted = 8, 1
	setup := []byte{'l', 0, 11, 0, 11: 0} // the low byte first, and version 11.0
	if cookie != nil {
		xgb.Put16(setup[6:], uint16(len(cookieScheme)))
		xgb.Put16(setup[8:], uint16(len(cookie)))
		setup = slices.Concat(setup, []byte(cookieScheme+"\x00\x00"), cookie, make([]byte, -len(cookie)&3))
	}
	if _, err := c.socket.Write(setup); err != nil {
		return err
	}
	head, err := c.read(header)
	if err != nil {
		return err
	}
	if head[0] != accepted {
		return errors.New("it refuses a second connection")
	}
	_, err = c.read(4 * int(xgb.Get16(head[6:])))
	return err
}
