package chip

import (
	"errors"
	"fmt"
	"slices"

	"utrust-agent/internal/card/apdu"
	"utrust-agent/internal/refusal"
)

// finalCodes are the failures that a retry would only repeat, or with a password make worse.
var finalCodes = []refusal.Code{
	refusal.ReaderLacksCommand, refusal.SeveralCards, refusal.WrongCardType, refusal.KeyRejected,
	refusal.CardDeclined, refusal.BadContent, refusal.OutOfRange, refusal.WriteFailed, refusal.NoApplication,
	refusal.ProofFailed, refusal.RandomUID,
}

// IsFinal reports whether a retry on the same card is pointless.
func IsFinal(err error) bool { return slices.Contains(finalCodes, refusal.Of(err).Code) }

// WithNextStep turns an error that is not a refusal yet, such as a bare status word, into a failed read with advice.
func WithNextStep(err error) error {
	if refusal.Of(err).Code != refusal.Unexpected {
		return err
	}
	return refusal.Wrap(refusal.ReadFailed, err, "tap again, holding the card still")
}

// explainStatus turns a card's error status into a refusal, and passes a transport error on.
func explainStatus(err error, code refusal.Code, what, cure string) error {
	if _, isStatus := errors.AsType[apdu.StatusWord](err); isStatus {
		return refusal.Wrap(code, fmt.Errorf("%s, %w", what, err), cure)
	}
	return err
}
