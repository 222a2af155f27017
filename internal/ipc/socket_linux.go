package ipc

import (
	"errors"
	"net"
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

const defaultAddress = "/run/utrust-agent/socket"

func credentials(fd int) (pid, uid int, _ error) {
	peer, err := unix.GetsockoptUcred(fd, unix.SOL_SOCKET, unix.SO_PEERCRED)
	if err != nil {
		return 0, 0, err
	}
	return int(peer.Pid), int(peer.Uid), nil
}

// Claim reserves a reader for this process. An abstract socket needs no folder that all users can write, and goes
// with its process.
func Claim(reader string) (release func(), _ error) {
	address := "@" + claimName(os.Getenv("PCSCLITE_CSOCK_NAME")+reader)
	socket, err := net.ListenUnix("unix", &net.UnixAddr{Name: address, Net: "unix"})
	if errors.Is(err, syscall.EADDRINUSE) {
		holder, err := dial(address)
		if err != nil {
			return nil, errClaimed("another process")
		}
		defer holder.Close()
		return nil, errClaimed(describe(holder.Peer))
	}
	if err != nil {
		return nil, errUnclaimable(err)
	}
	return hold(&Listener{socket}), nil
}
