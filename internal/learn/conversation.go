// Package learn is the conversation in which a person teaches a rule, by tapping badges and giving their numbers or an
// exported list. It is a state machine with no I/O. The terminal and the set-up page each show its state, and feed it
// events.
package learn

import (
	"errors"

	"utrust-agent/formats"
	"utrust-agent/internal/card"
	"utrust-agent/internal/config/sheet"
)

// State is what the conversation is waiting for.
type State string

const (
	// AskBadge waits for a tap, while no rule fits yet.
	AskBadge State = "badge"
	// AskNumber waits for the number of Badge.
	AskNumber State = "number"
	// AskCorrection follows numbers that fit no rule. Mistake says why.
	AskCorrection State = "correction"
	// AskAnotherBadge has a rule, and waits for a tap to check it with, or for Accept.
	AskAnotherBadge State = "another badge"
	// AskCheck waits for the number of Second.
	AskCheck State = "check"
	// AskListedBadge waits for a tap of a badge that is in the list.
	AskListedBadge State = "listed badge"
	// AskColumn waits for a choice among List.Columns.
	AskColumn State = "column"
	// AskHolders waits for the person to confirm the rows of List.Match.
	AskHolders State = "holders"
	// AskValue waits for the list's column that a table should give for each badge.
	AskValue State = "value"
	// AskQuestion waits for a Reply to the Lesson's Question, or for Accept where the person cannot tell.
	AskQuestion State = "question"
	// Done has a Lesson that the person has checked or accepted. Its Open is what stays in doubt.
	Done State = "done"
	// Impossible has no rule, and Because says why there can be none.
	Impossible State = "impossible"
)

// StopRule says when a rule needs no further badge.
type StopRule int

const (
	// WhenChecked wants a second badge, and no rival rule that a few more badges could rule out.
	WhenChecked StopRule = iota
	// WhenSure wants nothing to be open, however few badges show that.
	WhenSure
)

// Origin says where a rule comes from.
type Origin int

const (
	// Learnt is a rule that was found from numbers.
	Learnt Origin = iota
	// Picked is one of the badge's readings.
	Picked
	// Kept is the configuration's own rule, which types the right number already.
	Kept
)

// Conversation is a value. Next changes no copy of it, so an earlier copy serves as an undo.
type Conversation struct {
	State State
	Stop  StopRule
	// Affixes are the fixed text round every number. Set them before a Number or an Export.
	Affixes formats.Affixes

	// Badge is the one being taught, and Second the one that checks the rule.
	Badge, Second *card.Credential
	// Samples are the badges and numbers that a rule must fit.
	Samples []formats.Sample
	// Doubted fit no rule so far. They count only if the next badge gives a rule that fits them too.
	Doubted []formats.Sample
	// Lesson is nil until a rule is found. Its template has no closing key, except that of a Kept rule.
	Lesson *formats.Lesson
	Origin Origin

	// Table is set where the rule looks each badge up in the list.
	Table *Table
	// Read is set once a DESFire's key has worked. Each Tap must then have that file read.
	Read *card.Memory

	// Missed are the badges whose numbers have fitted no rule, since a rule was last checked.
	Missed []formats.Sample
	// Help is set where more of the same is unlikely to get anywhere.
	Help *Help
	// Because is set in Impossible.
	Because string
	// MayHaveKey is set where the latest badge may be a DESFire.
	MayHaveKey bool

	// Mistake is set in AskCorrection.
	Mistake *Mistake
	// List is set once an export has been given.
	List *ListSearch
	// Hints say why the last event did not move things on, as sentences.
	Hints []string
}

// Mistake describes numbers that fit no rule.
type Mistake struct {
	Err error
	// Samples ends with the number that was given last. Suspect is the index of the one that is probably wrong.
	Samples []formats.Sample
	Suspect int
	// Meant is the number that the suspect is one typing mistake away from, if any.
	Meant string
}

// ListSearch is the search for the badges in an export.
type ListSearch struct {
	Name   string
	Search sheet.Search
	// Match is set once the badges are found, and Columns where they are in several. Else Err says why not.
	Match   *sheet.Match
	Columns []string
	Err     error

	export Export
	// candidates is the list without the columns that the person has turned down.
	candidates *sheet.List
	taps       int
}

// New starts a conversation.
func New(stop StopRule) Conversation { return Conversation{State: AskBadge, Stop: stop} }

// Event is something that the person does.
type Event interface {
	apply(c *Conversation, rules *formats.Rules) error
}

// Next returns the conversation after an event. The rules are the site's present ones. An error means that the event
// makes no sense now, and leaves the conversation as it was.
func (c Conversation) Next(rules *formats.Rules, event Event) (Conversation, error) {
	next := c
	next.Hints = nil
	if err := event.apply(&next, rules); err != nil {
		return c, err
	}
	if next.State != AskCorrection {
		next.Mistake = nil
	}
	next.Help = next.help()
	return next, nil
}

var (
	errNoBadge = errors.New("there is no badge to go by: tap one first")
	errNoList  = errors.New("no list has been given: drop your system's export onto the page")
	errNoRule  = errors.New("no rule has been found yet: tap a badge, and give its number")
)

// reset forgets the rule, the badges and the list, and keeps what holds for the whole site.
func (c *Conversation) reset(state State) {
	*c = Conversation{
		State: state, Stop: c.Stop, Affixes: c.Affixes, Read: c.Read, Missed: c.Missed, MayHaveKey: c.MayHaveKey,
	}
}

// Accept takes the rule without a further badge. In AskQuestion, it leaves the question open.
type Accept struct{}

func (Accept) apply(c *Conversation, _ *formats.Rules) error {
	if c.Lesson == nil {
		return errNoRule
	}
	if c.State == AskQuestion || c.State == Done {
		c.State = Done
	} else {
		c.finish()
	}
	return nil
}

// finish ends the badges, and goes on to what the person can settle without one.
func (c *Conversation) finish() {
	c.Second = nil
	c.State = Done
	if c.Lesson.Question != nil {
		c.State = AskQuestion
	}
}

// Reply says which of the Question's examples the person's system would show.
type Reply struct{ Index int }

func (r Reply) apply(c *Conversation, _ *formats.Rules) error {
	if c.State != AskQuestion || r.Index < 0 || r.Index >= len(c.Lesson.Question.Examples) {
		return errors.New("that is no answer to an open question: choose one of the examples")
	}
	c.Lesson = new(c.Lesson.Answered(r.Index))
	c.finish()
	return nil
}

// Back forgets the rule or the list, and keeps the badge. With neither, it forgets everything.
type Back struct{}

func (Back) apply(c *Conversation, _ *formats.Rules) error {
	keepsBadge := c.Badge != nil && (c.Lesson != nil || c.List != nil)
	badge := c.Badge
	if !keepsBadge {
		*c = New(c.Stop)
		return nil
	}
	c.reset(AskNumber)
	c.Badge = badge
	c.Affixes = formats.Affixes{}
	return nil
}
