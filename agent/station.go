package agent

import (
	"time"

	"utrust-agent/internal/config"
	"utrust-agent/internal/reader"
	"utrust-agent/internal/refusal"
)

// station is what is kept about one reader name across replugs and restarts of PC/SC.
type station struct {
	visits  visits
	changes reader.Changes

	// The rest is guarded by the agent's lock.
	id      reader.Identity
	worker  *worker
	steward *reader.Steward
	ready   bool
	problem refusal.Why
	// unavailable is set while PC/SC has not told the reader's state for unavailableTimeout.
	unavailable bool
	outages     streak
	// steady fires when an unstable reader no longer is.
	steady  *time.Timer
	release func()
	// toldOfEscapes keeps that advice to once a run.
	toldOfEscapes bool
}

func (s *station) configure(c *config.Config) {
	if s.steward != nil {
		s.steward.Configure(c.Reader, c.Feedback)
	}
}

func (s *station) releaseClaim() {
	if s.release != nil {
		s.release()
	}
	s.release = nil
}
