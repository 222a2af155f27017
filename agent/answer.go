package agent

import (
	"errors"
	"runtime"
	"time"

	"utrust-agent/internal/card"
	"utrust-agent/internal/config"
	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/keyboard/keys"
	"utrust-agent/internal/reader"
	"utrust-agent/internal/refusal"
)

// tapTimeout is how long after a card's arrival its typing may begin. The deadline goes with the keys to the helper.
const tapTimeout = 5 * time.Second

// answer types a new card's keys, and only then signals.
func (w *worker) answer(c *config.Config, read attempt, came arrival, showOnly bool) {
	tap := Tap{
		Outcome: Typed, Credential: read.credential, Rule: read.result.Rule, Keys: read.result.Keys,
		Proved: read.result.Proved,
	}
	pattern := c.Feedback.Success
	onRemove := read.result.OnRemove
	err := read.err
	if err == nil && !showOnly {
		err = w.agent.typeKeys(tap.Keys, c.Keyboard, came.at.Add(tapTimeout))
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
		w.readerState.debounce.answered(came.card, onRemove, time.Now())
	}
	w.agent.publish(tap)
	if !showOnly {
		w.emit(pattern, tap.Why)
	}
}

// typeRemovals types the on_remove of each card that has been away for long enough. A lock is not paused, since its
// owner may have walked off.
func (w *worker) typeRemovals() {
	for _, sequence := range w.readerState.debounce.takeRemovals(time.Now()) {
		if w.agent.paused() {
			w.agent.log.Info("on_remove types no keys, because watch, learn or setup has paused typing", "reader", w.id.Name)
			if !locksScreen(sequence) {
				continue
			}
			sequence = keys.Sequence{{Key: keys.Lock}}
		}
		c := w.agent.config.Load()
		if err := w.agent.typeKeys(sequence, c.Keyboard, time.Now().Add(tapTimeout)); err != nil {
			why := refusal.Of(err)
			w.agent.log.Warn("on_remove was not typed", "why", why.Explanation(), "code", why.Code, "reader", w.id.Name)
			w.agent.noteRefusal(Refusal{Reader: w.id.Name, Card: card.Unknown, Why: why})
			w.signal(c.Feedback.Failure)
			w.emit(c.Feedback.Failure, why)
		}
	}
}

func locksScreen(sequence keys.Sequence) bool {
	_, locks := sequence.WithoutLock(runtime.GOOS)
	return locks
}

// typeKeys waits for the keyboard until the deadline. It is never too late to lock the screen, so a sequence that does
// waits on, and the keyboard refuses only its keys.
func (a *Agent) typeKeys(sequence keys.Sequence, options keyboard.Options, deadline time.Time) error {
	if len(sequence) == 0 {
		return nil
	}
	var expired <-chan time.Time
	if !locksScreen(sequence) {
		expired = time.After(time.Until(deadline))
	}
	select {
	case a.typing <- struct{}{}:
		defer func() { <-a.typing }()
		return a.options.Keyboard.Type(keyboard.WithStartBy(a.typingContext, deadline), sequence, options)
	case <-expired:
		return keyboard.ErrTooLate
	}
}

func (w *worker) emit(pattern reader.Pattern, refused refusal.Why) {
	w.agent.emit(News{Refusal: refused, Signal: &pattern, ReaderBeeps: w.id.CanBeep()})
}

// signal does nothing until the reader has said which model it is.
func (w *worker) signal(pattern reader.Pattern) {
	if w.controller != nil {
		w.controller.Signal(pattern)
	}
}
