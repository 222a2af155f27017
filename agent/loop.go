package agent

import (
	"context"
	"time"

	"utrust-agent/internal/reader/pcsc"
)

// loop serves the reader's taps until ctx ends. What each arrival is, and when on_remove is due, visits decides.
func (w *worker) loop(ctx context.Context) {
	for ctx.Err() == nil {
		w.typeRemovals()
		var removalDue, probeDue <-chan time.Time
		if w.needsProbe() {
			probeDue = time.After(retryEvery)
		}
		if due, awaited := w.station.visits.nextRemoval(); awaited {
			removalDue = time.After(time.Until(due))
		}
		select {
		case <-ctx.Done():
		case <-removalDue:
		case <-probeDue:
			w.probeDirectly(ctx)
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
	if !news.present && w.steward != nil {
		w.steward.CardLeft()
	}
	if !w.takeArrival(news, c) {
		return
	}
	showOnly := w.agent.paused()
	read := w.readPatiently(ctx, c, news, showOnly)
	if w.disregards(ctx, read) {
		return
	}
	came := arrival{
		card: repeatID(&read.credential), at: news.arrivedAt, early: news.arrivedAt.Before(w.settled),
		unread: read.failed, gone: pcsc.CardLeft(read.err) || len(w.news) > 0,
	}
	judged := visits.arrived(came, time.Now(), c.Reader.RepeatDelay)
	w.logVerdict(judged, came.early)
	if judged == newTap {
		if news.late {
			read = failedAttempt(read.credential, errFoundLate)
		}
		w.typeRemovals()
		w.answer(c, read, came, showOnly)
	}
}
