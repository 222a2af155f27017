package agent

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"utrust-agent/internal/pcsc"
	"utrust-agent/internal/reader"
)

const (
	// listEvery bounds each wait: macOS may not announce readers, and old pcsc-lite misses one between two waits.
	listEvery = time.Second
	// PC/SC is tried again soon after it fails, and less often if it stays away.
	soonestRetry, latestRetry = 100 * time.Millisecond, time.Second
	// A gap this long between two waits means that the machine slept, and the readers lost their settings.
	sleptAfter = 10 * time.Second
)

var errResumed = errors.New("the machine woke from sleep")

// monitor is the one goroutine that waits for events. With a wait for each reader, pcscd would wake them all each time.
func (a *Agent) monitor(ctx context.Context) {
	for pause := soonestRetry; ctx.Err() == nil; pause = min(2*pause, latestRetry) {
		service, err := a.options.PCSC.Establish()
		if err == nil {
			began := time.Now()
			err = (&watch{agent: a, pcsc: service, workers: map[string]*worker{}}).run(ctx)
			if time.Since(began) > latestRetry {
				pause = soonestRetry
			}
		}
		if ctx.Err() == nil && !errors.Is(err, errResumed) {
			a.setProblem(err.Error())
		}
		select {
		case <-ctx.Done():
		case <-time.After(pause):
		}
	}
}

// watch is the life of one PC/SC context.
type watch struct {
	agent   *Agent
	pcsc    pcsc.Context
	workers map[string]*worker
	// states has the workers' readers, and last the plug events where the system has them.
	states       []pcsc.ReaderState
	noPlugEvents bool
}

func (w *watch) run(ctx context.Context) error {
	finished := make(chan struct{})
	defer func() {
		close(finished)
		for name := range w.workers {
			w.drop(name)
		}
		_ = w.pcsc.Release() // it may be dead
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
	for ctx.Err() == nil {
		if err := w.list(ctx); err != nil {
			return err
		}
		for listed, relist := time.Now(), false; !relist && ctx.Err() == nil; relist = relist || time.Since(listed) >= listEvery {
			var err error
			if relist, err = w.wait(); err != nil {
				return err
			}
		}
	}
	return nil
}

func (w *watch) drop(name string) {
	w.workers[name].stop()
	delete(w.workers, name)
	w.states = slices.DeleteFunc(w.states, func(s pcsc.ReaderState) bool { return s.Name == name })
}

func (w *watch) list(ctx context.Context) error {
	names, err := w.pcsc.Readers()
	if err != nil {
		return err
	}
	wanted := w.agent.config.Load().Reader.Name
	for name, worker := range w.workers {
		if !worker.first.Matches(wanted) {
			worker.handOver.Store(true)
			w.drop(name)
		} else if !slices.Contains(names, name) {
			w.agent.log.Info("reader unplugged", "reader", name)
			w.drop(name)
		}
	}
	for _, name := range names {
		if w.workers[name] != nil {
			continue
		}
		if id := reader.FromName(name); id.MayBeContactless() && id.Matches(wanted) {
			w.workers[name] = w.agent.startWorker(ctx, id)
			w.states = slices.Insert(w.states, 0, pcsc.ReaderState{Name: name})
		}
	}
	if len(w.states) == len(w.workers) && !w.noPlugEvents {
		w.states = append(w.states, pcsc.ReaderState{Name: pcsc.PlugEvents})
	}
	switch {
	case len(w.workers) > 0:
		w.agent.setProblem("")
	case wanted != "" && len(names) > 0:
		w.agent.setProblem(fmt.Sprintf("no contactless reader has %q in its name: plug it in, or correct name in [reader]; `utrust-agent readers` lists them", wanted))
	default:
		w.agent.setProblem("no contactless reader is connected: " + reader.NoReaderCure)
	}
	return nil
}

// wait passes one round of events on, and reports whether the readers should be listed again.
func (w *watch) wait() (relist bool, _ error) {
	if len(w.states) == 0 {
		time.Sleep(listEvery / 2)
		return true, nil
	}
	before := time.Now().Round(0) // the wall clock, which goes on during sleep
	err := w.pcsc.Wait(listEvery, w.states)
	now := time.Now()
	switch {
	case now.Round(0).Sub(before) > sleptAfter:
		return false, errResumed
	case errors.Is(err, pcsc.ErrTimeout), errors.Is(err, pcsc.ErrCancelled):
		return true, nil
	case errors.Is(err, pcsc.ErrUnknownReader), errors.Is(err, pcsc.ErrReaderUnavailable), errors.Is(err, pcsc.ErrNoReaders):
		// One stale name fails the whole wait, and the other states are not to be trusted.
		w.dropLost()
		time.Sleep(10 * time.Millisecond)
		return true, nil
	case err != nil:
		return false, err
	}
	for i := range w.states {
		s := &w.states[i]
		if s.Name == pcsc.PlugEvents {
			relist = relist || s.State&pcsc.Changed != 0
		} else if !isLost(*s) {
			w.workers[s.Name].observe(*s, now)
		} else {
			continue
		}
		s.Known = s.State &^ pcsc.Changed
	}
	return w.dropLost() || relist, nil
}

// isLost also knows a reader that was plugged in again between two waits, by its count starting over.
func isLost(s pcsc.ReaderState) bool {
	return s.State&(pcsc.Unknown|pcsc.Ignore) != 0 || (s.State&(pcsc.Present|pcsc.Empty) != 0 && s.Known != 0 && int16(s.State.Events()-s.Known.Events()) < 0)
}

func (w *watch) dropLost() (dropped bool) {
	for _, s := range slices.Clone(w.states) {
		switch {
		case s.Name == pcsc.PlugEvents && s.State&pcsc.Unknown != 0:
			w.states, w.noPlugEvents = w.states[:len(w.states)-1], true
		case s.Name != pcsc.PlugEvents && isLost(s):
			w.agent.log.Info("reader unplugged", "reader", s.Name)
			w.drop(s.Name)
			dropped = true
		}
	}
	return dropped
}
