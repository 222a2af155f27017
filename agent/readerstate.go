package agent

import (
	"time"

	"utrust-agent/internal/config"
	"utrust-agent/internal/reader"
	"utrust-agent/internal/refusal"
)

// readerState is what is kept about one reader name across replugs and restarts of PC/SC.
type readerState struct {
	debounce debouncer
	changes  reader.SavedSettings

	// The rest is guarded by the agent's lock.
	id         reader.Identity
	worker     *worker
	controller *reader.Controller
	ready      bool
	problem    refusal.Why
	// unavailable is set while PC/SC has not told the reader's state for unavailableTimeout.
	unavailable bool
	outages     streak
	// steady fires when an unstable reader no longer is.
	steady  *time.Timer
	release func()
	// warnedOfEscapes keeps that advice to once a run.
	warnedOfEscapes bool
}

func (s *readerState) configure(c *config.Config) {
	if s.controller != nil {
		s.controller.Configure(c.Reader, c.Feedback)
	}
}

func (s *readerState) releaseClaim() {
	if s.release != nil {
		s.release()
	}
	s.release = nil
}
