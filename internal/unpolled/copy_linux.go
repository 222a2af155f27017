package unpolled

import (
	"cmp"
	"syscall"

	"golang.org/x/sys/unix"
)

// Copy returns a second descriptor for the socket, on which calls wait. Once it has succeeded, close the original.
func Copy(conn syscall.Conn) (descriptor int, _ error) {
	raw, err := conn.SyscallConn()
	if err != nil {
		return 0, err
	}
	controlErr := raw.Control(func(original uintptr) { descriptor, err = unix.FcntlInt(original, unix.F_DUPFD_CLOEXEC, 0) })
	if err = cmp.Or(controlErr, err); err != nil {
		return 0, err
	}
	if err = unix.SetNonblock(descriptor, false); err != nil {
		_ = unix.Close(descriptor) // the first failure tells
		return 0, err
	}
	return descriptor, nil
}
