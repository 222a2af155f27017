package agent

import (
	"context"
	"errors"
	"time"

	"utrust-agent/internal/card"
	"utrust-agent/internal/config"
	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/pcsc"
	"utrust-agent/internal/reader"
)

// longestRemovalDelay caps how long on_remove waits to see whether the card only flickered.
const longestRemovalDelay = time.Second

// follow acts on the latest news of the slot.
func (w *worker) follow(ctx context.Context, news sighting) {
	c := w.agent.config.Load()
	if left := w.station.visits.end(news.leftAt); left != nil {
		w.awaitRemoval(left, c)
	}
	if !news.present && w.steward != nil {
		w.steward.CardLeft()
	}
	if w.id.Slot == reader.UnknownSlot {
		w.update(func(d *station) {
			if d.ready, d.problem = len(news.atr) == 0 || w.id.TakesTap(news.atr), ""; !d.ready {
				d.problem = noReader
			}
		})
	}
	if news.arrivals == w.handled {
		return
	}
	w.handled = news.arrivals
	kinds := card.KindsFromATR(news.atr)
	if !w.id.TakesTap(news.atr) || !w.id.Matches(c.Reader.Name) || (len(news.atr) > 0 && !c.Reader.Poll.Admits(kinds)) {
		return
	}
	showOnly := w.agent.paused()
	r := attempt{credential: card.Credential{Kinds: kinds, Reader: w.id.Name, Time: news.arrivedAt}, err: pcsc.ErrNoCard, failed: true}
	if news.present {
		r = w.readPatiently(ctx, c, news.atr, r, showOnly)
	}
	if ctx.Err() == nil && !errors.Is(r.err, errNotPolled) {
		w.conclude(c, news, r, showOnly)
	}
}

func (w *worker) conclude(c *config.Config, news sighting, r attempt, showOnly bool) {
	visits, id := &w.station.visits, repeatID(&r.credential)
	if r.failed {
		if gone := pcsc.CardLeft(r.err) || len(w.news) > 0; gone {
			if same := visits.flickered(news.arrivedAt, c.Reader.RepeatDelay); same != nil {
				if same == w.leaving {
					w.awaitRemoval(same, c)
				}
				return
			}
		}
	} else if same, repeat := visits.returned(id, news.arrivedAt, c.Reader.RepeatDelay); repeat {
		if same == w.leaving {
			w.leaving, w.removalDue = nil, nil
		}
		return
	}
	if news.arrivedAt.Before(w.settled) {
		if !r.failed {
			// A card that was typed, and has lain through a restart, must still lock the screen when it goes.
			visits.begin(id, visits.removalOf(id))
			w.agent.log.Info("a card was already on the reader: take it off and tap it, to type it", "reader", w.id.Name)
		}
		return
	}
	w.typeRemoval()
	w.answer(c, r, id, showOnly)
}

// answer types a new card's keys, and only then signals.
func (w *worker) answer(c *config.Config, r attempt, id string, showOnly bool) {
	tap := Tap{Outcome: Typed, Credential: r.credential, Rule: r.result.Rule, Keys: r.result.Keys}
	signal, onRemove, err := c.Feedback.Success, r.result.OnRemove, r.err
	if err == nil && !showOnly {
		err = w.agent.typeKeys(tap.Keys, c.Keyboard)
	}
	if err != nil {
		tap.Outcome, tap.Refusal, tap.Keys, signal, onRemove = Refused, err.Error(), nil, c.Feedback.Failure, nil
	}
	if showOnly {
		tap.Outcome, onRemove = Shown, nil
	} else {
		w.signal(signal)
	}
	// A refused card may be tapped again at once, unless some of its keys got out.
	if err == nil || errors.Is(err, keyboard.ErrPartial) || (showOnly && !r.failed) {
		w.station.visits.begin(id, onRemove)
	}
	w.agent.publish(tap)
}

// signal does nothing until the reader has said which model it is.
func (w *worker) signal(pattern reader.Pattern) {
	if w.steward != nil {
		w.steward.Signal(pattern)
	}
}

func (w *worker) awaitRemoval(left *visit, c *config.Config) {
	if len(left.onRemove) == 0 {
		return
	}
	if w.leaving != left {
		w.typeRemoval()
	}
	w.leaving, w.removalDue = left, time.After(min(max(c.Reader.RepeatDelay, shortestRepeatDelay), longestRemovalDelay))
}

func (w *worker) typeRemoval() {
	left := w.leaving
	if w.leaving, w.removalDue = nil, nil; left == nil || w.agent.paused() {
		return
	}
	c := w.agent.config.Load()
	if err := w.agent.typeKeys(left.onRemove, c.Keyboard); err != nil {
		w.agent.log.Warn("on_remove was not typed", "why", err, "reader", w.id.Name)
		w.signal(c.Feedback.Failure)
	}
}
