package learn

import (
	"cmp"
	"errors"
	"slices"

	"utrust-agent/formats"
)

// Number is what the latest badge should type.
type Number struct{ Text string }

func (n Number) apply(c *Conversation, rules *formats.Rules) error {
	if c.State != AskNumber && c.State != AskCheck && c.State != AskCorrection {
		return errNoBadge
	}
	sample := formats.Sample{Card: cmp.Or(c.Second, c.Badge), Text: n.Text}
	picked := c.Lesson
	isAsPicked := c.Origin == Picked && n.Text != "" && preview(rules, picked.Rule, sample.Card) == n.Text
	now, _ := rules.Decide(sample.Card, nil) // a refusal has no keys
	switch {
	case len(c.Doubted) > 0 && c.fit(rules, with(slices.Concat(c.Samples, c.Doubted), sample)):
	case c.fit(rules, with(c.Samples, sample)):
	case isAsPicked:
		c.found(formats.Lesson{Rule: picked.Rule}, with(c.Samples, sample), Picked)
	case c.Lesson == nil && n.Text != "" && now.Keys.Text() == n.Text:
		return Keep{}.apply(c, rules)
	default:
		c.Missed = with(c.Missed, sample)
	}
	return nil
}

// with returns a copy of the samples that ends with this one, in place of any other for its badge.
func with(samples []formats.Sample, sample formats.Sample) []formats.Sample {
	return append(slices.DeleteFunc(slices.Clone(samples), isOf(sample.Card)), sample)
}

// fit looks for a rule, and reports whether there is one. If not, it asks for a correction.
func (c *Conversation) fit(rules *formats.Rules, samples []formats.Sample) bool {
	lesson, err := c.learn(rules, samples)
	if err == nil {
		c.found(lesson, samples, Learnt)
		return true
	}
	c.State = AskCorrection
	c.Mistake = &Mistake{Err: err, Samples: samples, Suspect: len(samples) - 1}
	if doubt, known := errors.AsType[*formats.Doubt](err); known && doubt.Sample >= 0 {
		c.Mistake.Suspect = doubt.Sample
		c.Mistake.Meant = doubt.Meant
	}
	return false
}

// mostBadges is as many as WhenChecked asks for. What these leave open, a site may have no badge to settle.
const mostBadges = 5

// found takes a rule, and decides whether it needs another badge.
func (c *Conversation) found(lesson formats.Lesson, samples []formats.Sample, origin Origin) {
	if c.Read != nil && origin != Kept {
		lesson = lesson.Rewritten(readingWith(c.Read))
	}
	c.Lesson = &lesson
	c.Samples = samples
	c.Origin = origin
	c.Doubted = nil
	c.Second = nil
	c.State = AskAnotherBadge
	checked := len(samples) >= mostBadges || (len(samples) > 1 && answersSettle(lesson))
	if checked {
		c.Missed = nil
	}
	if origin == Kept || (c.Stop == WhenSure && lesson.Sure()) || (c.Stop == WhenChecked && checked) {
		c.finish()
	}
}

// answersSettle reports whether no further badge is needed, at least if the person's answers bear the rule out.
func answersSettle(lesson formats.Lesson) bool {
	for !lesson.Settled() && lesson.Question != nil {
		lesson = lesson.Answered(0)
	}
	return lesson.Settled()
}

// Correction is another number for the Mistake's suspect. An empty one leaves that badge out. The same one again stands
// by it, and another badge must then give a rule that fits it.
type Correction struct{ Text string }

func (r Correction) apply(c *Conversation, rules *formats.Rules) error {
	if c.State != AskCorrection {
		return errNoBadge
	}
	samples := slices.Clone(c.Mistake.Samples)
	suspect := c.Mistake.Suspect
	standsBy := r.Text == samples[suspect].Text
	samples[suspect].Text = r.Text
	if r.Text == "" {
		samples = slices.Delete(samples, suspect, suspect+1)
	}
	if standsBy || len(samples) == 0 {
		c.reset(AskBadge)
		c.Samples = samples
		return nil
	}
	c.fit(rules, samples)
	return nil
}

// Pick takes one of the readings that Decode lists for the badge.
type Pick struct{ Index int }

func (p Pick) apply(c *Conversation, rules *formats.Rules) error {
	if c.Badge == nil || c.Lesson != nil {
		return errNoBadge
	}
	readings := rules.Decode(c.Badge).Readings
	if p.Index < 0 || p.Index >= len(readings) {
		return errors.New("there is no such reading: reload the page")
	}
	rule, err := rules.Choose(c.Badge, readings[p.Index])
	if err == nil {
		open := []string{"The number was picked for one badge, and nothing shows how your system writes the others."}
		c.found(formats.Lesson{Rule: rule, Weak: true, Open: open},
			[]formats.Sample{{Card: c.Badge, Text: readings[p.Index].Text}}, Picked)
	}
	return err
}

// Keep says that the badge types the right number already.
type Keep struct{}

func (Keep) apply(c *Conversation, rules *formats.Rules) error {
	if c.Badge == nil || c.Lesson != nil {
		return errNoBadge
	}
	result, err := rules.Decide(c.Badge, nil)
	if err == nil {
		c.found(formats.Lesson{Rule: rules.Spec(result.Position)},
			[]formats.Sample{{Card: c.Badge, Text: result.Keys.Text()}}, Kept)
	}
	return err
}
