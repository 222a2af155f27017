package agent

import (
	"bytes"
	"time"

	"utrust-agent/internal/pcsc"
)

// sighting is the latest news of a reader. A worker that was busy gets only that, never a backlog of cards long gone.
type sighting struct {
	present bool
	atr     []byte
	// arrivals counts cards that came, including any that came and went unseen.
	arrivals          uint64
	arrivedAt, leftAt time.Time
}

// next returns the slot after a change of state. Present again with a new count is a new card.
func (s sighting) next(state pcsc.ReaderState, now time.Time) (_ sighting, changed bool) {
	present := state.State&pcsc.Present != 0
	counted := state.Known != 0 && state.State.Events() != state.Known.Events()
	// macOS has no count; there, only another ATR shows that a card was replaced between two waits.
	replaced := present && s.present && len(s.atr) > 0 && len(state.ATR) > 0 && !bytes.Equal(s.atr, state.ATR)
	if present == s.present && !counted && !replaced {
		return s, false
	}
	if present || !s.present {
		s.arrivals++
		s.arrivedAt = now
	}
	if s.present || !present {
		s.leftAt = now
	}
	s.present = present
	s.atr = bytes.Clone(state.ATR)
	return s, true
}
