//go:build linux

package rig

import (
	"sync"
	"time"

	"utrust-agent/internal/sim"
)

// driverSlot is a simulated reader as a driver sees it. A real one always reports a card's removal before the next
// card, and takes no command for a card that it has not reported.
type driverSlot struct {
	*sim.Reader
	// notify tells the host to ask again.
	notify func()

	mu       sync.Mutex
	present  bool
	reported uint16
	emptyIn  uint32
	delayed  time.Time
}

// presence keeps to a removal for the rest of a round, since pcscd asks twice in each and acts on the second answer.
func (s *driverSlot) presence(round uint32) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	atr, events := s.Slot()
	if s.present && events != s.reported {
		s.present = false
		s.emptyIn = round
	}
	switch arriving := atr != nil && !s.present; {
	case arriving && time.Now().Before(s.delayed):
		time.AfterFunc(time.Until(s.delayed), s.notify)
	case arriving && s.emptyIn == round:
		s.notify()
	default:
		s.present = atr != nil
		s.reported = events
	}
	return s.present
}

// delayNextCard stands for the radio's time. When a client's command finds the card gone, pcscd marks the slot as empty
// without a lock, and so would lose a card that came in the same instant.
func (s *driverSlot) delayNextCard() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.delayed = time.Now().Add(100 * time.Millisecond)
}

// reportedATR returns nil unless the card that was reported is still there.
func (s *driverSlot) reportedATR() []byte {
	s.mu.Lock()
	defer s.mu.Unlock()
	if atr, events := s.Slot(); s.present && events == s.reported {
		return atr
	}
	return nil
}
