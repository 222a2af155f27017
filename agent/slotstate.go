package agent

import (
	"bytes"
	"cmp"
	"time"

	"utrust-agent/internal/reader/pcsc"
)

// unavailableTimeout is how long a reader may be unavailable before that is a problem. Our own direct connections,
// which make it so on Windows, are much shorter.
const unavailableTimeout = time.Second

// slotState is the latest state of a reader's slot. A worker that was busy gets only that, never a backlog of cards
// long gone.
type slotState struct {
	present bool
	atr     []byte
	// arrivals counts cards that came, including any that came and went unseen.
	arrivals          uint64
	arrivedAt, leftAt time.Time
	// late is set where the latest card was found after the reader had been unavailable for unavailableTimeout.
	late bool

	// state is the last one that said whether a card is there. unavailableSince is zero while that is still current.
	state            pcsc.State
	unavailableSince time.Time
}

// replugged reports whether the count of events has started over, which a replug between two waits does.
func (s slotState) replugged(state pcsc.State) bool {
	return state.Available() && s.state != 0 && int16(state.Events()-s.state.Events()) < 0
}

// next returns the slot after a change of state. Present again with a new count is a new card. An unavailable reader
// keeps its last state and count, and whatever differs afterwards has happened meanwhile.
func (s slotState) next(state pcsc.ReaderState, now time.Time) (_ slotState, changed bool) {
	earliest := cmp.Or(s.unavailableSince, now)
	if !state.State.Available() {
		s.unavailableSince = earliest
		return s, false
	}
	present := state.State&pcsc.Present != 0
	counted := s.state != 0 && state.State.Events() != s.state.Events()
	late := now.Sub(earliest) >= unavailableTimeout
	// macOS has no count, and Windows may not count while the reader is unavailable. Another ATR shows a new card all the
	// same, and after a long time only a read can tell.
	otherATR := len(s.atr) > 0 && len(state.ATR) > 0 && !bytes.Equal(s.atr, state.ATR)
	replaced := present && s.present && (otherATR || late)
	s.state = state.State
	s.unavailableSince = time.Time{}
	if present == s.present && !counted && !replaced {
		return s, false
	}
	if present || !s.present {
		s.arrivals++
		s.arrivedAt = earliest
		s.late = late
	}
	if s.present || !present {
		s.leftAt = now
	}
	s.present = present
	s.atr = bytes.Clone(state.ATR)
	return s, true
}
