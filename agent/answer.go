package agent

import (
	"errors"
	"time"

	"utrust-agent/internal/card"
	"utrust-agent/internal/config"
	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/reader"
	"utrust-agent/internal/refusal"
)

// answer types a new card's keys, and only then signals.
func (w *worker) answer(c *config.Config, read attempt, cardID string, showOnly bool) {
	tap := Tap{Outcome: Typed, Credential: read.credential, Rule: read.result.Rule, Keys: read.result.Keys}
	pattern := c.Feedback.Success
	onRemove := read.result.OnRemove
	err := read.err
	if err == nil && !showOnly {
		err = w.agent.typeKeys(tap.Keys, c.Keyboard)
	}
	if err != nil {
		tap.refuse(err)
		pattern = c.Feedback.Failure
		onRemove = nil
	}
	if showOnly {
		tap.Outcome = Shown
		onRemove = nil
	} else {
		w.signal(pattern)
	}
	// A refused card may be tapped again at once, unless some of its keys got out.
	if err == nil || errors.Is(err, keyboard.ErrPartial) || (showOnly && !read.failed) {
		w.station.visits.answered(cardID, onRemove, time.Now())
	}
	w.agent.publish(tap)
	if !showOnly {
		w.announce(pattern, tap.Why)
	}
}

// typeRemovals types the on_remove of each card that has been away for long enough.
func (w *worker) typeRemovals() {
	for _, sequence := range w.station.visits.takeRemovals(time.Now()) {
		if w.agent.paused() {
			continue
		}
		c := w.agent.config.Load()
		if err := w.agent.typeKeys(sequence, c.Keyboard); err != nil {
			why := refusal.Of(err)
			w.agent.log.Warn("on_remove was not typed", "why", why.Explanation(), "code", why.Code, "reader", w.id.Name)
			w.agent.noteRefusal(Refusal{Reader: w.id.Name, Card: card.Unknown, Why: why})
			w.signal(c.Feedback.Failure)
			w.announce(c.Feedback.Failure, why)
		}
	}
}

func (w *worker) announce(pattern reader.Pattern, refused refusal.Why) {
	w.agent.announce(News{Refusal: refused, Signal: &pattern, ReaderBeeps: w.id.CanBeep()})
}

// signal does nothing until the reader has said which model it is.
func (w *worker) signal(pattern reader.Pattern) {
	if w.steward != nil {
		w.steward.Signal(pattern)
	}
}
