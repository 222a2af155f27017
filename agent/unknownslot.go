package agent

import (
	"bytes"
	"errors"

	"utrust-agent/internal/card/apdu"
	"utrust-agent/internal/reader"
	"utrust-agent/internal/refusal"
)

// A slot whose name does not say what it is may be a laptop's contact slot. It is sent nothing but GET UID, and that
// only for a card that looks contactless, until it has given a UID.

// mayBeTap reports whether a card with this ATR may be asked for its UID.
func (w *worker) mayBeTap(atr []byte) bool {
	return w.id.TakesTap(atr) && (w.id.Slot != reader.UnknownSlot || !bytes.Equal(atr, w.contactATR))
}

// identifySlot makes an unknown slot contactless, if the card on it gives a UID.
func (w *worker) identifySlot(session *reader.CardSession, atr []byte) error {
	err := session.ProveContactless()
	if errors.Is(err, reader.ErrContactCard) && apdu.IsUnsupported(err) {
		w.contactATR = atr
	}
	return err
}

// noteUnknownSlot counts the slot as a reader, except while it holds a contact card.
func (w *worker) noteUnknownSlot(holdsContactCard bool) {
	if w.id.Slot != reader.UnknownSlot {
		return
	}
	w.update(func(s *readerState) {
		s.ready = !holdsContactCard
		s.problem = refusal.Why{}
		if holdsContactCard {
			s.problem = refusal.Of(errNoReader)
		}
	})
}
