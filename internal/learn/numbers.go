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
	if c.Origin == Picked && n.Text != "" && preview(rules, c.Lesson.Rule, sample.Card) == n.Text {
		c.found(*c.Lesson, with(c.Samples, sample), Picked)
		return nil
	}
	if len(c.Doubted) > 0 && c.fit(rules, with(slices.Concat(c.Samples, c.Doubted), sample)) {
		return nil
	}
	c.fit(rules, with(c.Samples, sample))
	return nil
}

// with returns a copy of the samples that ends with this one, in place of any other for its badge.
func with(samples []formats.Sample, sample formats.Sample) []formats.Sample {
	return append(slices.DeleteFunc(slices.Clone(samples), isOf(sample.Card)), sample)
}

// fit looks for a rule, and reports whether there is one. If not, it asks for a correction.
func (c *Conversation) fit(rules *formats.Rules, samples []formats.Sample) bool {
	lesson, err := rules.LearnWith(samples, c.Affixes)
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

// found takes a rule, and decides whether it needs another badge.
func (c *Conversation) found(lesson formats.Lesson, samples []formats.Sample, origin Origin) {
	c.Lesson = &lesson
	c.Samples = samples
	c.Origin = origin
	c.Doubted = nil
	c.Second = nil
	c.State = AskAnotherBadge
	checked := len(samples) > 1 && lesson.Settled()
	if origin == Kept || (c.Stop == WhenSure && lesson.Sure()) || (c.Stop == WhenChecked && checked) {
		c.State = Done
	}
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
		*c = Conversation{State: AskBadge, Stop: c.Stop, Affixes: c.Affixes, Samples: samples}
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
		c.found(formats.Lesson{Rule: rule}, []formats.Sample{{Card: c.Badge, Text: readings[p.Index].Text}}, Picked)
	}
	return err
}

// Keep says that the badge types the right number already. Specs are those that the rules were compiled from.
type Keep struct{ Specs []formats.RuleSpec }

func (k Keep) apply(c *Conversation, rules *formats.Rules) error {
	if c.Badge == nil || c.Lesson != nil {
		return errNoBadge
	}
	result, err := rules.Decide(c.Badge, nil)
	if err == nil {
		c.found(formats.Lesson{Rule: k.Specs[result.Position]}, []formats.Sample{{Card: c.Badge, Text: result.Keys.Text()}},
			Kept)
	}
	return err
}
