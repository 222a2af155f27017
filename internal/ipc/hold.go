//go:build linux || windows

package ipc

import (
	"errors"
	"net"
	"time"
)

// hold answers those who come to ask who has a claim, until it is released.
func hold(listener *Listener) (release func()) {
	go func() {
		for {
			conn, err := listener.Accept()
			if errors.Is(err, net.ErrClosed) {
				return
			}
			// The asker needs the connection for a moment, to see who is at this end.
			time.Sleep(50 * time.Millisecond)
			if err == nil {
				conn.Close()
			}
		}
	}()
	return listener.Close
}
