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

// answer delivers a new card's keys, and only then signals.
func (w *worker) answer(c *config.Config, read attempt, came arrival, showOnly bool) {
	tap := Tap{
		Outcome: Typed, Credential: read.credential, Rule: read.result.Rule, Keys: read.result.Keys,
		Proved: read.result.Proved,
	}
	pattern := c.Feedback.Success
	onRemove := removalAction{keys: read.result.OnRemove}
	err := read.err
	if err == nil && !showOnly {
		onRemove.tellPage, err = w.agent.deliver(c, tap, came.at.Add(tapTimeout))
	}
	wentToPage := onRemove.tellPage != nil
	if wentToPage {
		tap.Outcome = Accepted
		onRemove.keys = lockOf(onRemove.keys)
	}
	if err != nil {
		tap.refuse(err)
		pattern = c.Feedback.Failure
		onRemove.keys = nil
	}
	if showOnly {
		tap.Outcome = Shown
		onRemove.keys = nil
	} else {
		w.signal(pattern)
	}
	// A refused card may be tapped again at once, unless a page has had it, or some of its keys got out.
	if err == nil || wentToPage || errors.Is(err, keyboard.ErrPartial) || (showOnly && !read.failed) {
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
	for _, action := range w.readerState.debounce.takeRemovals(time.Now()) {
		sequence := action.keys
		if action.tellPage != nil {
			action.tellPage()
		} else if w.agent.paused() {
			w.agent.log.Info("on_remove types no keys, because watch, learn or setup has paused typing", "reader", w.id.Name)
			sequence = lockOf(sequence)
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

// lockOf returns only the sequence's request to lock the screen, if it has one.
func lockOf(sequence keys.Sequence) keys.Sequence {
	if locksScreen(sequence) {
		return keys.Sequence{{Key: keys.Lock}}
	}
	return nil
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
