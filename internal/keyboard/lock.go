package keyboard

import (
	"context"
	"errors"
	"runtime"
	"slices"

	"utrust-agent/internal/keyboard/keys"
	"utrust-agent/internal/refusal"
)

// TypeThenLock types a sequence's keys, and then locks if it asks for that. The lock comes last wherever it stands, so
// that nothing goes into a password field, and it comes whatever became of the keys.
func TypeThenLock(sequence keys.Sequence, typeKeys func(keys.Sequence) error, lock func() error) error {
	rest, locks := sequence.WithoutLock(runtime.GOOS)
	switch {
	case !locks:
		return typeKeys(sequence)
	case len(rest) == 0:
		return lock()
	}
	typingErr := typeKeys(rest)
	lockErr := lock()
	switch {
	case lockErr == nil:
		return typingErr
	case typingErr == nil || errors.Is(typingErr, ErrPartial):
		return Partial(lockErr)
	}
	return lockErr
}

// LooksLocked reports whether an observation failed as it does under a locker.
func LooksLocked(err error) bool {
	return slices.Contains([]refusal.Code{refusal.ScreenLocked, refusal.KeyboardGrabbed, refusal.NoFocus},
		refusal.Of(err).Code)
}

// LockChecker is a Keyboard that can look for a locker without typing.
type LockChecker interface {
	// CheckUnlocked returns an error only where a locker seems to be up. It wakes a screen that is merely blanked.
	CheckUnlocked(context.Context, Options) error
}

// ObserveAwake returns why keys sent to a device would be lost, after waking a screen that is only blanked.
func ObserveAwake(ctx context.Context, d Device) error {
	if finisher, wantsToKnow := d.(Finisher); wantsToKnow {
		defer finisher.Finish()
	}
	_, err := awaitAwake(ctx, d, func(context.Context) (Observation, error) { return d.Observe() })
	return err
}
