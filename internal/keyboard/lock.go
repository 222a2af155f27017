package keyboard

import (
	"errors"
	"runtime"

	"utrust-agent/internal/keyboard/keys"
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
