package chip

import (
	"fmt"
	"time"

	"utrust-agent/internal/refusal"
)

// multiBlockRead reads several blocks with one command.
type multiBlockRead struct {
	name string
	// read may give more or fewer blocks than are wanted. It gives neither data nor an error where it does not suit.
	read func(block, wanted int) ([]byte, error)
}

// Backoff records which multi-block reads have failed on one reader. A tag may fall silent after a command that it does
// not take, so the retry must go without it, even where the tag has come back as a new arrival.
type Backoff struct{ byName map[string]backoffEntry }

type backoffEntry struct {
	at time.Time
	// pause doubles while the refusals go on. One may be no more than a card that was pulled away.
	pause time.Duration
}

const minBackoff, maxBackoff = time.Minute, 24 * time.Hour

func (s *Backoff) isBackingOff(name string) bool {
	last := s.byName[name]
	return time.Since(last.at) < last.pause
}

func (s *Backoff) recordResult(name string, err error) {
	if err == nil {
		delete(s.byName, name)
		return
	}
	if s.byName == nil {
		s.byName = map[string]backoffEntry{}
	}
	s.byName[name] = backoffEntry{time.Now(), min(max(minBackoff, 2*s.byName[name].pause), maxBackoff)}
}

// SetBackoff makes the Chip use its reader's Backoff, which outlasts the card.
func (c *Chip) SetBackoff(backoff *Backoff) { c.backoff = backoff }

// readRun returns the block, and as many of those that are wanted after it as one command gives.
func (c *Chip) readRun(s *storage, block, wanted int) ([]byte, error) {
	var failure error
	for _, way := range s.multiBlockReads {
		if wanted < 2 || c.backoff.isBackingOff(way.name) {
			continue
		}
		data, err := way.read(block, wanted)
		if data == nil && err == nil {
			continue
		}
		if err == nil {
			err = s.checkWhole(data)
		}
		if code := refusal.Of(err).Code; code == refusal.CardLeft || code == refusal.KeyRejected {
			return nil, fmt.Errorf("block %d: %w", block, err)
		}
		c.backoff.recordResult(way.name, err)
		if err == nil {
			return data, nil
		}
		failure = err
	}
	data, err := s.readChecked(block)
	// The key held a moment ago, so it is the long read that has silenced the card, and a retry may work.
	if failure != nil && refusal.Of(err).Code == refusal.KeyRejected {
		return nil, fmt.Errorf("block %d: %w", block, failure)
	}
	return data, err
}
