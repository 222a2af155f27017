package agent

import (
	"context"
	"errors"
	"time"

	"utrust-agent/internal/card"
	"utrust-agent/internal/config"
	"utrust-agent/internal/pcsc"
	"utrust-agent/internal/reader"
	"utrust-agent/internal/refusal"
)

// loop serves the reader's taps until ctx ends. What each arrival is, and when on_remove is due, visits decides.
func (w *worker) loop(ctx context.Context) {
	for ctx.Err() == nil {
		w.typeRemovals()
		var removalDue <-chan time.Time
		if due, awaited := w.station.visits.nextRemoval(); awaited {
			removalDue = time.After(time.Until(due))
		}
		select {
		case <-ctx.Done():
		case <-removalDue:
		case news := <-w.news:
			w.follow(ctx, news)
			w.disconnect()
		}
	}
}

// follow acts on the latest news of the slot.
func (w *worker) follow(ctx context.Context, news sighting) {
	c := w.agent.config.Load()
	visits := &w.station.visits
	visits.left(news.leftAt, time.Now(), c.Reader.RepeatDelay)
	w.noteSlot(news)
	if !w.takeArrival(news, c) {
		return
	}
	showOnly := w.agent.paused()
	read := w.readPatiently(ctx, c, news, showOnly)
	if ctx.Err() != nil || errors.Is(read.err, errNotPolled) {
		return
	}
	came := arrival{
		card: repeatID(&read.credential), at: news.arrivedAt, early: news.arrivedAt.Before(w.settled),
		unread: read.failed, gone: pcsc.CardLeft(read.err) || len(w.news) > 0,
	}
	switch visits.arrived(came, time.Now(), c.Reader.RepeatDelay) {
	case newTap:
		w.typeRemovals()
		w.answer(c, read, came.card, showOnly)
	case layThere:
		w.agent.log.Info("a card was already on the reader: take it off and tap it, to type it", "reader", w.id.Name)
	}
}

// noteSlot passes on what the news says of the slot itself.
func (w *worker) noteSlot(news sighting) {
	if !news.present && w.steward != nil {
		w.steward.CardLeft()
	}
	if w.id.Slot != reader.UnknownSlot {
		return
	}
	w.update(func(s *station) {
		s.ready = len(news.atr) == 0 || w.id.TakesTap(news.atr)
		s.problem = refusal.Why{}
		if !s.ready {
			s.problem = refusal.Of(errNoReader)
		}
	})
}

// takeArrival reports whether the news is of a card that came, and that this agent listens to.
func (w *worker) takeArrival(news sighting, c *config.Config) bool {
	if news.arrivals == w.handled {
		return false
	}
	w.handled = news.arrivals
	polled := len(news.atr) == 0 || c.Reader.Poll.Admits(card.KindsFromATR(news.atr))
	return polled && w.id.TakesTap(news.atr) && w.id.Matches(c.Reader.Name)
}
