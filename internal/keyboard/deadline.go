package keyboard

import (
	"context"
	"time"

	"utrust-agent/internal/refusal"
)

// ErrTooLate refuses keys whose deadline has passed. By then the person has given up, and the focus may be anywhere.
var ErrTooLate = refusal.New(refusal.TooLate, "the desktop was frozen, or still busy with an earlier tap", "tap again")

var errStopped = refusal.New(refusal.Stopping, "the agent is stopping", "tap again once it is back")

type startByKey struct{}

// WithStartBy sets the deadline for typing to begin. Unlike a context's own deadline, it does not stop typing that is
// under way. A pause at the start of a sequence counts as its beginning.
func WithStartBy(ctx context.Context, deadline time.Time) context.Context {
	return context.WithValue(ctx, startByKey{}, deadline)
}

// StartBy returns the deadline that WithStartBy has set, if any.
func StartBy(ctx context.Context) (deadline time.Time, ok bool) {
	deadline, ok = ctx.Value(startByKey{}).(time.Time)
	return deadline, ok
}

// CheckStart returns why typing may no longer begin. A Keyboard calls it after its last wait, just before the first
// key.
func CheckStart(ctx context.Context) error {
	if deadline, ok := StartBy(ctx); ok && time.Now().After(deadline) {
		return ErrTooLate
	}
	return checkContext(ctx)
}

// checkContext also reads the clock, since a process that was frozen can get here before the context's timer fires.
func checkContext(ctx context.Context) error {
	if deadline, ok := ctx.Deadline(); ctx.Err() != nil || (ok && !time.Now().Before(deadline)) {
		return errStopped
	}
	return nil
}
