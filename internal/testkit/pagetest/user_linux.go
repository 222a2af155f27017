package pagetest

import (
	"context"
	"errors"
	"net"
	"net/http"
	"runtime"

	"github.com/coder/websocket"
	"golang.org/x/sys/unix"
)

// As makes the page's socket as another user, which needs root.
func As(user int) func(*websocket.DialOptions) {
	dial := func(ctx context.Context, network, address string) (net.Conn, error) {
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		// A socket belongs to the user whose files this thread would make.
		if err := unix.Setfsuid(user); err != nil {
			return nil, err
		}
		conn, err := new(net.Dialer).DialContext(ctx, network, address)
		return conn, errors.Join(err, unix.Setfsuid(0))
	}
	return func(o *websocket.DialOptions) { o.HTTPClient.Transport = &http.Transport{DialContext: dial} }
}
