package ipc

import (
	"errors"
	"net"
	"net/netip"
)

var errNoSuchSocket = errors.New("the system lists no such connection")

// TCPPeer returns who has the other end of a loopback connection, by the system's table of sockets.
func TCPPeer(conn net.Conn) (Peer, error) {
	theirs, theirErr := netip.ParseAddrPort(conn.RemoteAddr().String())
	ours, ourErr := netip.ParseAddrPort(conn.LocalAddr().String())
	if err := errors.Join(theirErr, ourErr); err != nil {
		return Peer{}, err
	}
	return socketOwner(theirs, ours)
}
