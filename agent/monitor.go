package agent

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"time"

	"utrust-agent/internal/pcsc"
	"utrust-agent/internal/reader"
)

const (
	// listEvery bounds each wait: macOS may not announce readers, and old pcsc-lite misses one between two waits.
	listEvery = time.Second
	// Each wait costs Go's runtime some sixty wake-ups, so one in which nothing can be missed is longer.
	restingWait = 5 * time.Second
	// PC/SC is tried again soon after it fails, and less often if it stays away.
	soonestRetry, latestRetry = 100 * time.Millisecond, time.Second
	// A wait that is overdue by this much means that the machine slept, and the readers lost their settings.
	sleptAfter = 10 * time.Second
)

var errResumed = errors.New("the machine woke from sleep")

// monitor is the one goroutine that waits for events. With a wait for each reader, pcscd would wake them all each time.
func (a *Agent) monitor(ctx context.Context) {
	var previous error
	for pause := soonestRetry; ctx.Err() == nil; pause = min(2*pause, latestRetry) {
		service, err := a.options.PCSC.Establish()
		if err == nil {
			began := time.Now()
			err = (&eventLoop{agent: a, pcsc: service, workers: map[string]*worker{}}).run(ctx)
			if time.Since(began) > latestRetry {
				pause, previous = soonestRetry, nil
			}
		}
		// Only what happens twice is told: a pcscd that is just dying looks like one that refuses us.
		if ctx.Err() == nil && previous != nil && previous.Error() == err.Error() {
			a.setProblem(err.Error())
		}
		previous = err
		select {
		case <-ctx.Done():
		case <-time.After(pause):
		}
	}
}

// eventLoop is the life of one PC/SC context.
type eventLoop struct {
	agent *Agent
	pcsc  pcsc.Context
	// states has the readers that are wanted, and last the plug events where the system has them.
	states       []pcsc.ReaderState
	noPlugEvents bool
	// quiet is set when the last wait saw nothing happen.
	quiet bool
	// workers has those of them that answer.
	workers map[string]*worker
}

func (w *eventLoop) run(ctx context.Context) error {
	finished := make(chan struct{})
	defer func() {
		close(finished)
		for _, worker := range w.workers {
			worker.stop()
		}
		_ = w.pcsc.Release() // it may be dead
	}()
	go func() {
		for {
			select {
			case <-finished:
				return
			case <-w.agent.reloaded:
				_ = w.pcsc.Cancel() // other readers may be wanted now; a Cancel that is lost only delays that
			}
		}
	}()
	// Cancel does nothing between two waits, so it is repeated.
	defer context.AfterFunc(ctx, func() {
		for {
			_ = w.pcsc.Cancel()
			select {
			case <-finished:
				return
			case <-time.After(10 * time.Millisecond):
			}
		}
	})()
	var err error
	for listed := (time.Time{}); err == nil && ctx.Err() == nil; {
		if time.Since(listed) >= listEvery {
			listed, err = time.Now(), w.list()
			continue
		}
		var relist bool
		if relist, err = w.wait(ctx); relist {
			listed = time.Time{}
		}
	}
	return err
}

func (w *eventLoop) lose(name string) {
	if worker := w.workers[name]; worker != nil {
		w.agent.log.Info("reader unplugged", "reader", name)
		worker.stop()
		delete(w.workers, name)
	}
}

func (w *eventLoop) list() error {
	names, err := w.pcsc.Readers()
	if err != nil {
		return err
	}
	wanted := w.agent.config.Load().Reader.Name
	var states []pcsc.ReaderState
	for _, name := range append(names, pcsc.PlugEvents) {
		at := slices.IndexFunc(w.states, func(s pcsc.ReaderState) bool { return s.Name == name })
		switch {
		case name == pcsc.PlugEvents && w.noPlugEvents:
		case name != pcsc.PlugEvents && !(reader.Identity{Name: name}).Matches(wanted):
			if worker := w.workers[name]; worker != nil {
				worker.handOver.Store(true)
				worker.stop()
				delete(w.workers, name)
			}
		case at >= 0:
			states = append(states, w.states[at])
		case name == pcsc.PlugEvents || reader.FromName(name).MayBeContactless():
			states = append(states, pcsc.ReaderState{Name: name})
		}
	}
	for name := range w.workers {
		if !slices.Contains(names, name) {
			w.lose(name)
		}
	}
	w.states = states
	switch unseen := func(s pcsc.ReaderState) bool { return s.Known == 0 && s.Name != pcsc.PlugEvents }; {
	case len(w.workers) > 0 || slices.ContainsFunc(states, unseen):
		w.agent.setProblem("")
	case wanted != "" && len(names) > 0:
		w.agent.setProblem(fmt.Sprintf("no contactless reader has %q in its name: plug it in, or correct name in [reader]; `utrust-agent readers` lists them", wanted))
	default:
		w.agent.setProblem(noReader)
	}
	return nil
}

func (w *eventLoop) timeout() time.Duration {
	swapGoesUnseen := func(s pcsc.ReaderState) bool { return s.Known&pcsc.Present != 0 && s.Known.Events() == 0 }
	if !w.quiet || w.noPlugEvents || w.agent.options.PCSC.Stack() == pcsc.MacOS || slices.ContainsFunc(w.states, swapGoesUnseen) {
		return listEvery
	}
	return restingWait
}

// wait passes one round of events on, and reports whether the readers should be listed again.
func (w *eventLoop) wait(ctx context.Context) (relist bool, _ error) {
	if len(w.states) == 0 {
		time.Sleep(listEvery / 2)
		return true, nil
	}
	before := time.Now().Round(0) // the wall clock, which goes on during sleep
	timeout := w.timeout()
	err := w.pcsc.Wait(timeout, w.states)
	now := time.Now()
	w.quiet = errors.Is(err, pcsc.ErrTimeout)
	switch {
	case now.Round(0).Sub(before) > timeout+sleptAfter:
		return false, errResumed
	case errors.Is(err, pcsc.ErrCancelled):
		return true, nil
	case errors.Is(err, pcsc.ErrTimeout):
		// The states still count: while a reader's count is zero, pcsc-lite does not wake for a card that was swapped.
		relist = true
	case errors.Is(err, pcsc.ErrUnknownReader), errors.Is(err, pcsc.ErrReaderUnavailable), errors.Is(err, pcsc.ErrNoReaders):
		// One stale name fails the whole wait. The pause keeps a list that lags behind from making this spin.
		relist = true
		defer time.Sleep(10 * time.Millisecond)
	case err != nil:
		return false, err
	}
	for i := range w.states {
		if s := &w.states[i]; s.State != 0 {
			relist = w.dispatch(ctx, s, now) || relist
		}
	}
	// The worker goes on in this thread, which is awake, and the next wait moves to another.
	runtime.Gosched()
	return relist, nil
}

func (w *eventLoop) dispatch(ctx context.Context, s *pcsc.ReaderState, now time.Time) (relist bool) {
	answers := s.State&(pcsc.Present|pcsc.Empty) != 0 && s.State&(pcsc.Unknown|pcsc.Unavailable) == 0
	// A count that starts over is a reader that was plugged in again between two waits.
	replugged := int16(s.State.Events()-s.Known.Events()) < 0
	switch {
	case s.Name == pcsc.PlugEvents:
		relist, w.noPlugEvents = s.State&pcsc.Changed != 0, s.State&pcsc.Unknown != 0
	case !answers || replugged:
		relist = w.workers[s.Name] != nil || s.Known == 0
		w.lose(s.Name)
	}
	if answers && s.Name != pcsc.PlugEvents {
		if w.workers[s.Name] == nil {
			w.workers[s.Name], s.Known, relist = w.agent.startWorker(ctx, reader.FromName(s.Name)), 0, true
		}
		w.workers[s.Name].observe(*s, now)
	}
	// Passed back, Ignore would hide the reader for good.
	s.Known = s.State &^ (pcsc.Changed | pcsc.Ignore)
	return relist
}
