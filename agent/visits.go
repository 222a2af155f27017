package agent

import (
	"fmt"
	"maps"
	"sync"
	"time"

	"utrust-agent/internal/card"
	"utrust-agent/internal/keys"
)

// visits remembers the cards that were lately on one reader, so that a flicker is no second tap.
type visits struct {
	mu     sync.Mutex
	byCard map[string]*visit
	// latest is the card that is there or was there last. It is there while staying is set.
	latest  *visit
	staying bool
}

type visit struct {
	id       string
	lastSeen time.Time
	onRemove keys.Sequence
}

// shortestRepeatDelay covers the moment between reading a card and hearing from PC/SC that it came.
const shortestRepeatDelay = 50 * time.Millisecond

// repeatID prefers what a card carries to its UID where that may differ between two reads: a random UID, and the
// raw bytes of an LF card.
func repeatID(c *card.Credential) string {
	carriesAny := c.Bits != "" || c.Decoded != nil || len(c.Data)+len(c.NDEF)+len(c.CHUID) > 0
	if carriesAny && (c.RandomUID() || c.Kinds.Is(card.LF)) {
		return fmt.Sprint(c.Bits, c.Decoded, c.Data, c.NDEF, c.CHUID)
	}
	return string(c.Raw)
}

// returned reports whether the card was here less than delay before, and if so takes it as staying.
func (v *visits) returned(id string, arrivedAt time.Time, delay time.Duration) (*visit, bool) {
	v.mu.Lock()
	defer v.mu.Unlock()
	maps.DeleteFunc(v.byCard, func(_ string, old *visit) bool { return arrivedAt.Sub(old.lastSeen) >= max(delay, shortestRepeatDelay) })
	known, found := v.byCard[id]
	if found {
		v.latest, v.staying = known, true
	}
	return known, found
}

// begin records a card as staying.
func (v *visits) begin(id string, onRemove keys.Sequence) {
	v.mu.Lock()
	defer v.mu.Unlock()
	if v.byCard == nil {
		v.byCard = map[string]*visit{}
	}
	v.latest, v.staying = &visit{id: id, lastSeen: time.Now(), onRemove: onRemove}, true
	v.byCard[id] = v.latest
}

// removalOf returns the on_remove of the latest card, if that is this one.
func (v *visits) removalOf(id string) keys.Sequence {
	v.mu.Lock()
	defer v.mu.Unlock()
	if v.latest == nil || v.latest.id != id {
		return nil
	}
	return v.latest.onRemove
}

// end notes that the staying card left, and returns its visit, or nil if none was staying.
func (v *visits) end(leftAt time.Time) *visit {
	v.mu.Lock()
	defer v.mu.Unlock()
	if !v.staying {
		return nil
	}
	if v.staying = false; leftAt.After(v.latest.lastSeen) {
		v.latest.lastSeen = leftAt
	}
	return v.latest
}

// flickered takes a card that left unread for the latest one, if that has only just gone, and then returns its visit.
func (v *visits) flickered(arrivedAt time.Time, delay time.Duration) *visit {
	v.mu.Lock()
	defer v.mu.Unlock()
	if v.latest == nil || arrivedAt.Sub(v.latest.lastSeen) >= max(delay, shortestRepeatDelay) {
		return nil
	}
	v.latest.lastSeen = time.Now()
	return v.latest
}
