package agent

import (
	"utrust-agent/internal/config"
	"utrust-agent/internal/reader"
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
	problem string
	release func()
	// toldOfEscapes keeps that advice to once a run.
	toldOfEscapes bool
}

func (d *station) configure(c *config.Config) {
	if d.steward != nil {
		d.steward.Configure(c.Reader, c.Feedback)
	}
}

func (d *station) releaseClaim() {
	if d.release != nil {
		d.release()
	}
	d.release = nil
}
