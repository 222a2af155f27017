package chip

import (
	"fmt"
	"time"

	"utrust-agent/internal/refusal"
)

// shortcut reads several blocks with one command.
type shortcut struct {
	name string
	// read may give more or fewer blocks than are wanted. It gives neither data nor an error where it does not suit.
	read func(block, wanted int) ([]byte, error)
}

// Setbacks is what one reader has refused of the reads of many blocks. A tag may fall silent after a command that it
// does not take, so the next try must go without, even where the tag has come back as a new arrival.
type Setbacks struct{ byName map[string]setback }

type setback struct {
	at time.Time
	// pause doubles while the refusals go on. One may be no more than a card that was pulled away.
	pause time.Duration
}

const shortestSetback, longestSetback = time.Minute, 24 * time.Hour

func (s *Setbacks) bars(name string) bool {
	last := s.byName[name]
	return time.Since(last.at) < last.pause
}

func (s *Setbacks) note(name string, err error) {
	if err == nil {
		delete(s.byName, name)
		return
	}
	if s.byName == nil {
		s.byName = map[string]setback{}
	}
	s.byName[name] = setback{time.Now(), min(max(shortestSetback, 2*s.byName[name].pause), longestSetback)}
}

// Heed makes the card go by a record that lasts as long as its reader does.
func (c *Chip) Heed(setbacks *Setbacks) { c.setbacks = setbacks }

// readRun returns the block, and as many of those that are wanted after it as one command gives.
func (c *Chip) readRun(s *storage, block, wanted int) ([]byte, error) {
	for _, way := range s.shortcuts {
		if wanted < 2 || c.setbacks.bars(way.name) {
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
		c.setbacks.note(way.name, err)
		if err == nil {
			return data, nil
		}
	}
	return s.readChecked(block)
}
