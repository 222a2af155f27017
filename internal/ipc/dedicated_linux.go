package ipc

import (
	"cmp"
	"errors"
	"net"
	"os"
	"syscall"

	"golang.org/x/sys/unix"

	"utrust-agent/internal/unpolled"
)

// dedicatedSocket waits on its reader's own thread.
type dedicatedSocket struct {
	*os.File
	raw syscall.RawConn
}

// dedicate returns the stream to use from now on. After a failure that is the same one, which works as before.
func dedicate(polled stream) stream {
	socket, isSocket := polled.(*net.UnixConn)
	if !isSocket {
		return polled
	}
	descriptor, err := unpolled.Copy(socket)
	if err != nil {
		return polled
	}
	_ = socket.Close() // the copy keeps the connection
	file := os.NewFile(uintptr(descriptor), "socket")
	raw, _ := file.SyscallConn() // it fails only for a nil file
	return dedicatedSocket{File: file, raw: raw}
}

// Read waits in poll, since a read that waits is also woken each time the other end takes a message of ours.
func (s dedicatedSocket) Read(into []byte) (int, error) {
	var pollErr error
	err := s.raw.Read(func(descriptor uintptr) bool {
		readable := []unix.PollFd{{Fd: int32(descriptor), Events: unix.POLLIN}}
		for {
			_, pollErr = unix.Poll(readable, -1)
			if !errors.Is(pollErr, unix.EINTR) {
				return true
			}
		}
	})
	if err = cmp.Or(err, pollErr); err != nil {
		return 0, err
	}
	return s.File.Read(into)
}

// Close shuts the socket down first, which ends the calls that wait on it.
func (s dedicatedSocket) Close() error {
	var shutdownErr error
	err := s.raw.Control(func(descriptor uintptr) { shutdownErr = unix.Shutdown(int(descriptor), unix.SHUT_RDWR) })
	return errors.Join(err, shutdownErr, s.File.Close())
}
