package agent

import (
	"context"
	"errors"

	"utrust-agent/internal/card"
	"utrust-agent/internal/config"
	"utrust-agent/internal/reader"
	"utrust-agent/internal/refusal"
)

// A card that is neither typed nor refused still gets a line in the log, so that "nothing happens" can be explained.

const notPolled = "its type is not in poll"

func (w *worker) passOver(why string) {
	w.agent.log.Info("a card was passed over", "why", why, "reader", w.id.Name)
}

// takeArrival reports whether the news is of a card that came, and that this agent listens to.
func (w *worker) takeArrival(news sighting, c *config.Config) bool {
	isContactCard := len(news.atr) > 0 && !w.mayBeTap(news.atr)
	w.noteUnknownSlot(isContactCard)
	unseen := news.arrivals - w.handled
	w.handled = news.arrivals
	if unseen > 1 {
		w.passOver("it came and went while the reader was busy")
	}
	switch {
	case unseen == 0:
	case !w.id.Matches(c.Reader.Name):
		w.passOver("this reader is not the one in [reader]")
	case isContactCard:
		w.passOver("it looks like a contact card")
	case len(news.atr) > 0 && !c.Reader.Poll.Admits(card.KindsFromATR(news.atr)):
		w.passOver(notPolled)
	default:
		return true
	}
	return false
}

// disregards reports whether the attempt to read a card has shown that it is none of this agent's business.
func (w *worker) disregards(ctx context.Context, read attempt) bool {
	switch {
	case ctx.Err() != nil:
		w.passOver("the reader went, or the agent stopped, while it was being read")
	case errors.Is(read.err, errNotPolled):
		w.passOver(notPolled)
	case read.failed && w.id.Slot == reader.UnknownSlot:
		w.noteUnknownSlot(errors.Is(read.err, reader.ErrContactCard))
		w.passOver("this slot is not known to be contactless, and " + refusal.Of(read.err).Detail)
	default:
		return false
	}
	return true
}

// logVerdict says once, however often it flickers, that a card came back too soon.
func (w *worker) logVerdict(judged verdict) {
	if judged == flicker {
		judged = repeat
	}
	switch {
	case judged == layThere:
		w.agent.log.Info("a card was already on the reader: take it off and tap it, to type it", "reader", w.id.Name)
	case judged == stirred:
		w.passOver("it could not be read while the reader was starting")
	case judged == repeat && w.lastVerdict != repeat:
		w.passOver("it came back within repeat_delay")
	}
	w.lastVerdict = judged
}
