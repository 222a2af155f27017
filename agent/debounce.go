package agent

import (
	"maps"
	"slices"
	"sync"
	"time"

	"utrust-agent/internal/keyboard/keys"
)

// debouncer decides whether each arrival at one reader is a new tap or a repeat, and when on_remove is due. It does no
// I/O and reads no clock: each event brings its time. It has a mutex because a worker that hangs can outlive its
// reader.
type debouncer struct {
	mu     sync.Mutex
	byCard map[string]*visit
	// latest is the card that is there or was there last. It is there while staying is set.
	latest  *visit
	staying bool
	// removals wait to see whether their card only flickered. The earliest is first.
	removals []removal
}

type visit struct {
	card     string
	lastSeen time.Time
	onRemove removalAction
}

// removalAction is what follows when a card has left: keys to type, and word to the page that had its tap.
type removalAction struct {
	keys     keys.Sequence
	tellPage func()
}

type removal struct {
	of  *visit
	due time.Time
}

// arrival is a card that came, after the attempt to read it.
type arrival struct {
	// card tells it from other cards. It means nothing where the card is unread.
	card string
	at   time.Time
	// early is set where the card came so soon after the reader started that it may have been lying there already.
	early bool
	// gone is set where it has left again.
	unread, gone bool
}

// verdict classifies an arrival. Only a newTap is typed or refused.
type verdict string

const (
	newTap verdict = "new tap"
	// repeat is a card that was away for less than the repeat delay.
	repeat verdict = "repeat"
	// flicker is a card that left unread, just after the latest one did, and is taken for that one.
	flicker        verdict = "flicker"
	presentAtStart verdict = "lay there"
	// unreadableAtStart is a card that could not be read while the reader was starting.
	unreadableAtStart verdict = "stirred"
)

const (
	// shortestRepeatDelay covers the moment between reading a card and hearing from PC/SC that it came.
	shortestRepeatDelay = 50 * time.Millisecond
	longestRemovalDelay = time.Second
)

// arrived classifies a card that has come.
func (v *debouncer) arrived(a arrival, now time.Time, repeatDelay time.Duration) verdict {
	v.mu.Lock()
	defer v.mu.Unlock()
	expired := func(old *visit) bool { return a.at.Sub(old.lastSeen) >= max(repeatDelay, shortestRepeatDelay) }
	if !a.unread {
		maps.DeleteFunc(v.byCard, func(_ string, old *visit) bool { return expired(old) })
	}
	switch known := v.byCard[a.card]; {
	case a.unread && a.gone && v.latest != nil && !expired(v.latest):
		v.latest.lastSeen = now
		if v.cancelRemoval(v.latest) {
			v.awaitRemoval(now, repeatDelay)
		}
		return flicker
	case a.unread && a.early:
		return unreadableAtStart
	case !a.unread && known != nil:
		v.latest = known
		v.staying = true
		v.cancelRemoval(known)
		return repeat
	case a.early:
		// A card that was typed, and has lain through a restart, must still lock the screen when it goes.
		var onRemove removalAction
		if v.latest != nil && v.latest.card == a.card {
			onRemove = v.latest.onRemove
		}
		v.begin(a.card, onRemove, now)
		return presentAtStart
	}
	v.makeRemovalsDue(now)
	return newTap
}

// answered records a new tap that must not be answered a second time.
func (v *debouncer) answered(card string, onRemove removalAction, now time.Time) {
	v.mu.Lock()
	defer v.mu.Unlock()
	v.begin(card, onRemove, now)
}

// left notes that the card that was staying, if any, went at the given time.
func (v *debouncer) left(at, now time.Time, repeatDelay time.Duration) {
	v.mu.Lock()
	defer v.mu.Unlock()
	if v.end(at) && (len(v.latest.onRemove.keys) > 0 || v.latest.onRemove.tellPage != nil) {
		v.awaitRemoval(now, repeatDelay)
	}
}

// readerLost drops the pending on_remove, since nothing shows whether the card has gone too.
func (v *debouncer) readerLost(now time.Time) {
	v.mu.Lock()
	defer v.mu.Unlock()
	v.end(now)
	v.removals = nil
}

// nextRemoval returns when takeRemovals will next have something.
func (v *debouncer) nextRemoval() (due time.Time, awaited bool) {
	v.mu.Lock()
	defer v.mu.Unlock()
	if len(v.removals) == 0 {
		return time.Time{}, false
	}
	return v.removals[0].due, true
}

// takeRemovals returns each on_remove that is due, once.
func (v *debouncer) takeRemovals(now time.Time) (due []removalAction) {
	v.mu.Lock()
	defer v.mu.Unlock()
	for len(v.removals) > 0 && !v.removals[0].due.After(now) {
		due = append(due, v.removals[0].of.onRemove)
		v.removals = v.removals[1:]
	}
	return due
}

func (v *debouncer) begin(card string, onRemove removalAction, now time.Time) {
	if v.byCard == nil {
		v.byCard = map[string]*visit{}
	}
	v.latest = &visit{card: card, lastSeen: now, onRemove: onRemove}
	v.staying = true
	v.byCard[card] = v.latest
}

// end reports whether a card was staying.
func (v *debouncer) end(at time.Time) bool {
	if !v.staying {
		return false
	}
	v.staying = false
	if at.After(v.latest.lastSeen) {
		v.latest.lastSeen = at
	}
	return true
}

func (v *debouncer) awaitRemoval(now time.Time, repeatDelay time.Duration) {
	v.makeRemovalsDue(now)
	wait := min(max(repeatDelay, shortestRepeatDelay), longestRemovalDelay)
	v.removals = append(v.removals, removal{of: v.latest, due: now.Add(wait)})
}

// makeRemovalsDue makes them all due, so that one person's keys never follow the next person's.
func (v *debouncer) makeRemovalsDue(now time.Time) {
	for i := range v.removals {
		v.removals[i].due = now
	}
}

// cancelRemoval reports whether the card had one waiting.
func (v *debouncer) cancelRemoval(of *visit) bool {
	before := len(v.removals)
	v.removals = slices.DeleteFunc(v.removals, func(r removal) bool { return r.of == of })
	return len(v.removals) < before
}
