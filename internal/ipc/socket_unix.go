//go:build linux || darwin

package ipc

import (
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"os/user"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
)

// Listener accepts connections from every local user. What each may do is the caller's to decide.
type Listener struct{ socket *net.UnixListener }

// Listen opens the socket. It takes over one that a crash left behind, but not one that answers.
func Listen(address string) (*Listener, error) {
	if other, err := dial(address); err == nil {
		defer other.Close()
		return nil, fmt.Errorf("the service already runs, as process %d: stop it first, with `utrust-agent service stop`",
			other.Peer.PID)
	}
	socket, err := bind(address)
	if err != nil {
		return nil, fmt.Errorf("cannot open the service's socket (%w): start it with `sudo utrust-agent service install`",
			err)
	}
	return &Listener{socket}, nil
}

// bind makes a socket that every user may connect to. An abstract one, whose name begins with @, has no file.
func bind(address string) (*net.UnixListener, error) {
	place := &net.UnixAddr{Name: address, Net: "unix"}
	if strings.HasPrefix(address, "@") {
		return net.ListenUnix("unix", place)
	}
	_ = os.Remove(address) // usually there is none
	if err := os.MkdirAll(filepath.Dir(address), 0o755); err != nil {
		return nil, err
	}
	socket, err := net.ListenUnix("unix", place)
	if err != nil {
		return nil, err
	}
	return socket, os.Chmod(address, 0o666)
}

// Accept returns net.ErrClosed once the listener is closed.
func (l *Listener) Accept() (*Conn, error) {
	socket, err := l.socket.AcceptUnix()
	if err != nil {
		return nil, err
	}
	return identify(socket)
}

// Close removes the socket.
func (l *Listener) Close() { _ = l.socket.Close() } // it may be closed already

func identify(socket *net.UnixConn) (*Conn, error) {
	var pid, uid int
	var credentialErr error
	raw, err := socket.SyscallConn()
	if err == nil {
		err = raw.Control(func(fd uintptr) { pid, uid, credentialErr = credentials(int(fd)) })
	}
	if err = errors.Join(err, credentialErr); err != nil {
		return nil, errors.Join(err, socket.Close())
	}
	return NewConn(socket, Peer{PID: pid, User: strconv.Itoa(uid), Admin: uid == 0}), nil
}

func dial(address string) (*Conn, error) {
	socket, err := net.DialUnix("unix", nil, &net.UnixAddr{Name: address, Net: "unix"})
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ECONNREFUSED) {
		return nil, ErrNobody
	}
	if err != nil {
		return nil, err
	}
	return identify(socket)
}

// Dial connects to the service, and refuses a listener that is neither root nor the service's own user.
func Dial(address string) (*Conn, error) {
	conn, err := dial(address)
	if err != nil || conn.Peer.Admin {
		return conn, err
	}
	if service, err := user.Lookup(ServiceUser); err == nil && service.Uid == conn.Peer.User {
		return conn, nil
	}
	conn.Close()
	return nil, fmt.Errorf("%s is held by %s, and not by the service: end that process, and restart the service", address,
		describe(conn.Peer))
}

// DialSystemService is Dial. Only Windows has more to check.
func DialSystemService(address string) (*Conn, error) { return Dial(address) }

func describe(peer Peer) string {
	name := peer.User
	if account, err := user.LookupId(peer.User); err == nil {
		name = account.Username
	}
	return fmt.Sprintf("process %d of user %s", peer.PID, name)
}

// IsAdmin reports whether this process may change the system.
func IsAdmin() bool { return os.Geteuid() == 0 }
