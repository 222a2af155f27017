package agent

import (
	"context"
	"time"

	"utrust-agent/internal/reader/pcsc"
)

// loop handles the reader's taps until ctx ends. The debouncer classifies each arrival, and says when on_remove is due.
func (w *worker) loop(ctx context.Context) {
	for ctx.Err() == nil {
		w.typeRemovals()
		var removalDue, probeDue <-chan time.Time
		if w.needsProbe() {
			probeDue = time.After(retryEvery)
		}
		if due, awaited := w.readerState.debounce.nextRemoval(); awaited {
			removalDue = time.After(time.Until(due))
		}
		select {
		case <-ctx.Done():
		case <-removalDue:
		case <-probeDue:
			w.probeDirectly(ctx)
		case slot := <-w.states:
			w.handleState(ctx, slot)
			w.disconnect()
		}
	}
}

// handleState acts on the slot's latest state.
func (w *worker) handleState(ctx context.Context, slot slotState) {
	c := w.agent.config.Load()
	debounce := &w.readerState.debounce
	debounce.left(slot.leftAt, time.Now(), c.Reader.RepeatDelay)
	if !slot.present && w.controller != nil {
		w.controller.CardLeft()
	}
	if !w.takeArrival(slot, c) {
		return
	}
	showOnly := w.agent.paused()
	read := w.readWithRetries(ctx, c, slot, showOnly)
	if w.ignores(ctx, read) {
		return
	}
	came := arrival{
		card: repeatID(&read.credential), at: slot.arrivedAt, early: slot.arrivedAt.Before(w.settled),
		unread: read.failed, gone: pcsc.CardLeft(read.err) || len(w.states) > 0,
	}
	judged := debounce.arrived(came, time.Now(), c.Reader.RepeatDelay)
	w.logVerdict(judged, came.early)
	if judged == newTap {
		if slot.late {
			read = failedAttempt(read.credential, errFoundLate)
		}
		w.typeRemovals()
		w.answer(c, read, came, showOnly)
	}
}
