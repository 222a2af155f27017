package daemon

import (
	"context"

	"utrust-agent/internal/ipc/protocol"
	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/refusal"
)

func (r *Router) lock(ctx context.Context, options keyboard.Options) error {
	seat, err := r.activeSeat()
	if isUnattended(err) {
		return nil
	}
	if err != nil {
		return err
	}
	helper := r.helperOf(seat)
	switch {
	case helper == nil:
		return refusal.Wrap(refusal.LockFailed, r.whyNoHelper(),
			"lock the screen by hand; only the helper can do it, and `utrust-agent doctor` says how to start that")
	case helper.revision < protocol.RevisionDesktop:
		return refusal.New(refusal.LockFailed, "the desktop's helper is from before the upgrade, and cannot lock",
			"log out and in again")
	}
	_, err = helper.request(withFreshDeadline(ctx), protocol.LockOnly, options)
	return err
}
