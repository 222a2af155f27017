package x11

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/jezek/xgb"
	"github.com/jezek/xgb/xproto"

	"utrust-agent/internal/keyboard/wire"
)

// server is the X server that DISPLAY names. xgb's own dialling is not exported, and knows no abstract socket.
type server struct {
	network string
	// addresses are tried in turn.
	addresses []string
	screen    int
	cookie    []byte
}

var displayName = regexp.MustCompile(`^(.*):(\d{1,5})(?:\.(\d{1,3}))?$`)

func findServer(display string) (server, error) {
	parts := displayName.FindStringSubmatch(display)
	if parts == nil {
		return server{}, errors.New("it is no display's name")
	}
	place := parts[1]
	number, _ := strconv.Atoi(parts[2]) // the pattern allows only digits
	screen, _ := strconv.Atoi(parts[3]) // none is the first
	host := place[strings.LastIndexByte(place, '/')+1:]
	switch {
	case strings.HasPrefix(place, "/"):
		return server{"unix", []string{fmt.Sprint(place, ":", number)}, screen, cookieFor("", number)}, nil
	case host == "" || host == "unix":
		// The abstract socket outlives a clean-up of /tmp.
		path := fmt.Sprint("/tmp/.X11-unix/X", number)
		return server{"unix", []string{path, "@" + path}, screen, cookieFor("", number)}, nil
	}
	return server{"tcp", []string{net.JoinHostPort(host, strconv.Itoa(6000+number))}, screen, cookieFor(host, number)}, nil
}

func (s server) dial() (_ net.Conn, firstErr error) {
	for _, address := range s.addresses {
		socket, err := net.DialTimeout(s.network, address, timeout)
		if err == nil {
			return socket, nil
		}
		firstErr = cmp.Or(firstErr, err)
	}
	return nil, firstErr
}

func (s server) dialRaw() (*rawConn, error) {
	socket, err := s.dial()
	if err != nil {
		return nil, err
	}
	c := newRawConn(socket)
	if err := c.handshake(s.cookie); err != nil {
		c.close()
		return nil, err
	}
	return c, nil
}

func (s server) dialXGB() (*xgb.Conn, error) {
	socket, err := s.dial()
	if err != nil {
		return nil, err
	}
	conn, err := xgb.NewConnNet(&ownSetup{socket, setupRequest(s.cookie)})
	if err != nil {
		_ = socket.Close() // the first error is the one to report
		return nil, err
	}
	if s.screen >= len(xproto.Setup(conn).Roots) {
		conn.Close()
		return nil, errors.New("it has no such screen")
	}
	conn.DefaultScreen = s.screen
	return conn, nil
}

// ownSetup replaces xgb's first write, since xgb cannot find the cookie for a socket that it did not dial.
type ownSetup struct {
	net.Conn
	setup []byte
}

func (o *ownSetup) Write(data []byte) (int, error) {
	if o.setup == nil {
		return o.Conn.Write(data)
	}
	_, err := o.Conn.Write(o.setup)
	o.setup = nil
	return len(data), err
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

func setupRequest(cookie []byte) []byte {
	setup := []byte{'l', 0, 11, 0, 11: 0} // the low byte first, and version 11.0
	if cookie == nil {
		return setup
	}
	xgb.Put16(setup[6:], uint16(len(cookieScheme)))
	xgb.Put16(setup[8:], uint16(len(cookie)))
	return slices.Concat(setup, []byte(cookieScheme+"\x00\x00"), cookie, make([]byte, -len(cookie)&3))
}

func (c *rawConn) handshake(cookie []byte) error {
	const header, accepted = 8, 1
	if _, err := c.socket.Write(setupRequest(cookie)); err != nil {
		return err
	}
	head, err := c.read(header)
	if err != nil {
		return err
	}
	setup, err := c.read(4 * int(xgb.Get16(head[6:])))
	if head[0] != accepted {
		return fmt.Errorf("it refuses the connection: %q", bytes.TrimRight(setup, "\x00\n"))
	}
	in := wire.Reader{Data: setup}
	in.Word() // the release
	c.idBase = in.Word()
	return err
}
