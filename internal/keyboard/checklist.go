package keyboard

import (
	"time"

	"utrust-agent/internal/refusal"
)

// RepeatTime is how long a key may stay down before it may have repeated. Desktops begin at 500 ms or later, unless
// their user has changed that.
const RepeatTime = 400 * time.Millisecond

// The ways in which what a desktop has delivered can differ from what was sent.
var (
	ErrOtherKeys = refusal.New(refusal.TypingFailed,
		"other keys arrived than were sent, so the field may hold wrong text",
		"clear the field, let go of the keyboard, and tap again")
	ErrKeysMissing = refusal.New(refusal.TypingFailed,
		"not all of the keys arrived, so the field may hold wrong text",
		"clear the field, click it, and tap again")
	ErrMayHaveRepeated = refusal.New(refusal.TypingFailed,
		"the computer stalled while keys were under way, so the field may hold wrong text",
		"clear the field, and tap again")
)

// Checklist compares the key presses that a desktop delivers with those that were sent. Key is whatever the back end
// can see of a press. It keeps none that it did not expect, since those are a person's.
type Checklist[Key comparable] struct {
	due     []Key
	differs bool
	// trailing is set by a press that came when none was due.
	trailing bool
}

// Expect adds a press that is about to be sent.
func (c *Checklist[Key]) Expect(key Key) { c.due = append(c.due, key) }

// Due returns how many presses have yet to be seen.
func (c *Checklist[Key]) Due() int { return len(c.due) }

// Next returns the press that is due, or the zero Key.
func (c *Checklist[Key]) Next() (key Key) {
	if len(c.due) > 0 {
		key = c.due[0]
	}
	return key
}

// Differs reports whether the comparison has failed, whatever else is seen.
func (c *Checklist[Key]) Differs() bool { return c.differs }

// See takes a press that the desktop has delivered, and reports whether it is the one that was due.
func (c *Checklist[Key]) See(key Key) (wasDue bool) {
	switch {
	case len(c.due) == 0:
		c.trailing = true
	case c.due[0] != key:
		c.differs = true
	default:
		c.due = c.due[1:]
		c.differs = c.differs || c.trailing
		return true
	}
	return false
}

// Err is the result of Watcher.Confirm, from what has been seen so far.
func (c *Checklist[Key]) Err(keyFollows bool) error {
	switch {
	case c.differs || (c.trailing && keyFollows):
		return ErrOtherKeys
	case len(c.due) > 0:
		return ErrKeysMissing
	}
	return nil
}
