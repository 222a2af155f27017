package chip

import (
	"errors"
	"fmt"
	"slices"

	"utrust-agent/internal/card/apdu"
	"utrust-agent/internal/refusal"
)

// finalCodes are the failures that another try would only repeat, or with a password make worse.
var finalCodes = []refusal.Code{
	refusal.ReaderLacksCommand, refusal.SeveralCards, refusal.WrongCardType, refusal.KeyRejected,
	refusal.CardDeclined, refusal.BadContent, refusal.OutOfRange, refusal.WriteFailed, refusal.NoApplication, refusal.ProofFailed, refusal.RandomUID,
}

// IsFinal reports whether reading the same card again is pointless.
func IsFinal(err error) bool { return slices.Contains(finalCodes, refusal.Of(err).Code) }

// WithNextStep makes a failed read of any error that is not a refusal yet, such as a bare status word.
func WithNextStep(err error) error {
	if refusal.Of(err).Code != refusal.Unexpected {
		return err
	}
	return refusal.Wrap(refusal.ReadFailed, err, "tap again, holding the card still")
}

// explainStatus makes a refusal of a card's own "no", and passes on a failure to reach the card.
func explainStatus(err error, code refusal.Code, what, cure string) error {
	if _, isStatus := errors.AsType[apdu.StatusWord](err); isStatus {
		return refusal.Wrap(code, fmt.Errorf("%s, %w", what, err), cure)
	}
	return err
}
