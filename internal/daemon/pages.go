package daemon

import (
	"context"
	"errors"

	"utrust-agent/internal/daemon/console"
	"utrust-agent/internal/ipc"
	"utrust-agent/internal/ipc/protocol"
	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/refusal"
	"utrust-agent/internal/web"
)

// Admit implements web.Gate for the service: only the user at the unlocked console may have taps.
func (r *Router) Admit(peer ipc.Peer) error {
	seat, err := r.activeSeat()
	switch {
	case err != nil:
		return err
	case seat.User == "":
		return r.admitOutsideSessions(peer)
	// Windows tells the session too, and the same user may have a remote one.
	case peer.User != seat.User || (peer.Session != "" && peer.Session != seat.Session):
		return web.ErrOtherUser
	}
	return nil
}

// admitOutsideSessions is for a kiosk at which nobody is logged in. Its user is that of its display server.
func (r *Router) admitOutsideSessions(peer ipc.Peer) error {
	if finder, canFind := r.console.(console.ScreenFinder); peer.Admin || (canFind && finder.ScreenUser() == peer.User) {
		return nil
	}
	return refusal.Wrap(refusal.NotAllowed, web.ErrOtherUser,
		"nobody is logged in here, so run the browser as the User= of the display server's unit, or add PAMName=login")
}

// CheckUnlocked implements web.Gate. Without a helper, only the system can tell of a lock.
func (r *Router) CheckUnlocked(ctx context.Context, options keyboard.Options) error {
	r.requestMu.Lock()
	defer r.requestMu.Unlock()
	seat, err := r.activeSeat()
	helper := r.helperOf(seat)
	if err != nil || helper == nil {
		return err
	}
	if _, err = helper.exchange(ctx, protocol.Request{CheckLock: true, Options: options}); keyboard.LooksLocked(err) {
		return err
	}
	return nil
}

// ownGate is the web.Gate of `run`, which serves its own user's desktop.
type ownGate struct {
	keyboard.LockChecker
	console console.Registry
	self    ipc.Peer
}

// Admit also takes the user at the console where `run` was started with sudo.
func (g ownGate) Admit(peer ipc.Peer) error {
	seat, err := g.console.Active()
	switch {
	case errors.Is(err, console.ErrLocked):
		return err
	case peer.Session != g.self.Session:
		return web.ErrOtherUser
	// On Windows, an elevated terminal in the session may be another user's.
	case peer.User == g.self.User, g.self.Admin && (peer.User == seat.User || peer.Session != ""):
		return nil
	}
	return web.ErrOtherUser
}
