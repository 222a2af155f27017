package web

import (
	"context"
	"fmt"
	"net"
	"sync"

	"utrust-agent/internal/ipc"
)

// maxConnsPerUser keeps one user from using up the descriptors, or keeping another's page out.
const maxConnsPerUser = 16

// peerListener finds out whose each connection is, and closes those over that user's limit.
type peerListener struct {
	net.Listener
	mu sync.Mutex
	// open counts by user. Those of unknown users count as one's.
	open map[string]int
}

type peerConn struct {
	net.Conn
	peer    ipc.Peer
	peerErr error
	release func()
}

func newPeerListener(inner net.Listener) *peerListener {
	return &peerListener{Listener: inner, open: map[string]int{}}
}

func (l *peerListener) count(user string, change int) int {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.open[user] += change
	return l.open[user]
}

func (l *peerListener) Accept() (net.Conn, error) {
	for {
		inner, err := l.Listener.Accept()
		if err != nil {
			return nil, err
		}
		conn := &peerConn{Conn: inner}
		conn.peer, conn.peerErr = ipc.TCPPeer(inner)
		conn.release = sync.OnceFunc(func() { l.count(conn.peer.User, -1) })
		if l.count(conn.peer.User, 1) <= maxConnsPerUser {
			return conn, nil
		}
		_ = conn.Close() // nothing was read
	}
}

func (c *peerConn) Close() error {
	c.release()
	return c.Conn.Close()
}

type connKey struct{}

func withPeer(ctx context.Context, conn net.Conn) context.Context {
	return context.WithValue(ctx, connKey{}, conn)
}

func peerOf(ctx context.Context) (ipc.Peer, error) {
	conn := ctx.Value(connKey{}).(*peerConn)
	if conn.peerErr != nil {
		return ipc.Peer{}, fmt.Errorf("the browser's user is not known (%w): reload the page", conn.peerErr)
	}
	return conn.peer, nil
}
