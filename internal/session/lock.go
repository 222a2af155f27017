package session

import (
	"context"

	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/keyboard/keys"
	"utrust-agent/internal/refusal"
)

// lockOnly is how the service asks for the lock: in a request of its own, since the keys may take another way.
var lockOnly = keys.Sequence{{Key: keys.Lock}}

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
		return refusal.Wrap(refusal.LockFailed, r.whyNoHelper(), "lock the screen by hand; only the helper can do it, and `utrust-agent doctor` says how to start that")
	case helper.revision < knowsDesk:
		return refusal.New(refusal.LockFailed, "the desktop's helper is from before the upgrade, and cannot lock", "log out and in again")
	}
	_, err = helper.request(withFreshDeadline(ctx), lockOnly, options)
	return err
}
