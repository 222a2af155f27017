package setup

import (
	"errors"
	"strings"

	"utrust-agent/agent"
	"utrust-agent/formats"
	"utrust-agent/internal/learn"
)

// guide is the learning conversation, and what the page adds to its rule.
type guide struct {
	learn.Conversation
	ruleOptions
	// edits are what the rule changes in the file.
	edits []formats.Edit
	// trial is the latest badge since the conversation was done.
	trial *agent.Tap
}

func newGuide() guide {
	return guide{Conversation: learn.New(learn.WhenChecked), ruleOptions: ruleOptions{ending: "enter"}}
}

// advance feeds the conversation an event, and keeps the draft in step with its rule.
func (z *wizard) advance(event learn.Event) error {
	g := &z.guide
	before := g.Lesson
	next, err := g.Next(z.config.Rules, event)
	if err != nil {
		return err
	}
	g.Conversation = next
	switch {
	case next.Lesson == before:
		return nil
	case next.Lesson == nil:
		return z.removeGuideRule()
	case next.Origin == learn.Kept:
		_, g.ending = cutEnding(next.Lesson.Rule.Template())
	}
	return z.placeRule()
}

// cutEnding splits a template into its text and its closing key.
func cutEnding(template string) (string, formats.Ending) {
	for _, ending := range []formats.Ending{"enter", "tab"} {
		if rest, ends := strings.CutSuffix(template, "{"+strings.ToUpper(string(ending))+"}"); ends {
			return rest, ending
		}
	}
	return template, "none"
}

// rule returns the conversation's rule without any closing key.
func (g *guide) rule() formats.RuleSpec {
	rule := g.Lesson.Rule
	if g.Origin == learn.Kept {
		template, _ := cutEnding(rule.Template())
		rule.Keys = &template
	}
	return rule
}

// event returns the action that only feeds the conversation this event.
func (z *wizard) event(event learn.Event) pageAction {
	return func(actionBody) error { return z.advance(event) }
}

func (z *wizard) handleTap(tap agent.Tap) {
	if z.guide.State == learn.Done {
		z.guide.trial = &tap
	}
	// A tap fits every state, and changes no rule.
	_ = z.advance(learn.Tap{Card: &tap.Credential, Failure: tap.ReadFailure()})
}

// typoError is a number that was just entered, and is one typing mistake away from meant.
type typoError struct {
	error
	meant string
}

// setNumber takes what the first badge should type. The list has the fixed text before and after every number, if any.
func (z *wizard) setNumber(r actionBody) error {
	z.guide.Affixes = formats.Affixes{}
	if len(r.List) == 2 {
		z.guide.Affixes = formats.Affixes{Prefix: r.List[0], Suffix: r.List[1]}
	}
	return z.giveNumber(r)
}

// giveNumber answers with the mistake, if there is one, so that the page shows it at the field.
func (z *wizard) giveNumber(r actionBody) error {
	err := z.advance(learn.Number{Text: r.Text})
	switch mistake := z.guide.Mistake; {
	case err != nil || mistake == nil || z.guide.Help != nil:
		return err
	case mistake.Meant != "" && mistake.Suspect == len(mistake.Samples)-1:
		return typoError{mistake.Err, mistake.Meant}
	default:
		return mistake.Err
	}
}

func (z *wizard) pickReading(r actionBody) error  { return z.advance(learn.Pick{Index: r.Index}) }
func (z *wizard) reply(r actionBody) error        { return z.advance(learn.Reply{Index: r.Index}) }
func (z *wizard) chooseValue(r actionBody) error  { return z.advance(learn.Value{Index: r.Index}) }
func (z *wizard) chooseColumn(r actionBody) error { return z.advance(learn.Column{Name: r.Text}) }

// placeRule is putRule for a rule that has just been found. The page must not show one as found that saving would leave
// out.
func (z *wizard) placeRule() error {
	if err := z.putRule(); err != nil {
		return errors.Join(err, z.advance(learn.Back{}))
	}
	return nil
}

// removeGuideRule takes the guide's rule out of the draft, and forgets what was added to it.
func (z *wizard) removeGuideRule() (err error) {
	if z.withoutGuide != nil {
		err = z.edit(z.withoutGuide, unchanged)
	}
	conversation := z.guide.Conversation
	z.guide = newGuide()
	z.guide.Conversation = conversation
	z.withoutGuide = nil
	return err
}

// restart forgets the badges, and takes back a rule that was neither confirmed nor saved.
func (z *wizard) restart() (err error) {
	if z.guide.State != learn.Done {
		err = z.removeGuideRule()
	}
	ending := z.guide.ending
	z.guide = newGuide()
	z.guide.ending = ending
	z.withoutGuide = nil
	z.stage = teaching
	return err
}
