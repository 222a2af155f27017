package setup

import (
	"errors"
	"slices"

	"utrust-agent/agent"
	"utrust-agent/formats"
	"utrust-agent/internal/card"
	"utrust-agent/internal/config"
)

// guide is the one path down the page: a badge, its number, a second badge, and the key that ends it.
type guide struct {
	badge   *card.Credential
	samples []formats.Sample
	// lesson is nil until the number is known. picked says that it was chosen from the readings, and not learnt.
	lesson *formats.Lesson
	picked bool
	// second is the badge that waits to be compared.
	second    *card.Credential
	confirmed bool
	ending    formats.Ending
	// trial is the latest badge since the rule was confirmed.
	trial *agent.Tap
	// hint is why the latest tap did not move things on.
	hint string
}

var errNoBadge = errors.New("there is no badge to go by: tap one first")

func (g *guide) see(tap agent.Tap) {
	c := &tap.Credential
	switch g.hint = ""; {
	case g.confirmed:
		g.trial = &tap
	case !tap.Readable():
		g.hint = "That badge was not read: " + tap.Refusal + "."
	case g.lesson == nil:
		g.badge = c
	case slices.ContainsFunc(g.samples, func(s formats.Sample) bool { return slices.Equal(s.Card.Arguments(), c.Arguments()) }):
		g.hint = "That badge has been used already. Tap a different one."
	default:
		g.second = c
	}
}

func (d *wizard) learn(samples []formats.Sample) error {
	lesson, err := d.config.Rules.Learn(samples)
	if err != nil {
		return err
	}
	d.guide.samples, d.guide.lesson, d.guide.picked = samples, &lesson, false
	return nil
}

// setNumber takes what the first badge should type.
func (d *wizard) setNumber(text string) error {
	if d.guide.badge == nil {
		return errNoBadge
	}
	if err := d.learn([]formats.Sample{{Card: d.guide.badge, Text: text}}); err != nil {
		return err
	}
	d.guide.second, d.guide.confirmed, d.guide.trial = nil, false, nil
	return d.placeRule()
}

func (d *wizard) pickReading(index int) error {
	g := &d.guide
	if g.badge == nil {
		return errNoBadge
	}
	readings := d.config.Rules.Decode(g.badge).Readings
	if index < 0 || index >= len(readings) {
		return errors.New("there is no such reading: reload the page")
	}
	rule, err := d.config.Rules.Choose(g.badge, readings[index])
	if err != nil {
		return err
	}
	g.samples, g.lesson, g.picked = []formats.Sample{{Card: g.badge, Text: readings[index].Text}}, &formats.Lesson{Rule: rule}, true
	g.second, g.confirmed, g.trial = nil, false, nil
	return d.placeRule()
}

// confirm takes what the second badge should type. A learnt rule is learnt again from all badges so far.
func (d *wizard) confirm(text string) error {
	g := &d.guide
	if g.second == nil {
		return errNoBadge
	}
	samples := append(slices.Clone(g.samples), formats.Sample{Card: g.second, Text: text})
	if predicted := d.preview(g.lesson.Rule, g.second); g.picked && predicted.Refusal == "" && predicted.Text == text {
		g.samples = samples
	} else if err := d.learn(samples); err != nil {
		return err
	}
	g.second, g.confirmed = nil, g.lesson.Sure()
	return d.placeRule()
}

// placeRule puts the guide's rule into the draft, in place of the one that it put there before.
func (d *wizard) placeRule() error {
	if d.guide.lesson == nil {
		return nil
	}
	if d.withoutGuide == nil {
		d.withoutGuide = d.draft
	}
	return d.edit(d.withoutGuide, func(draft *config.Document) error {
		return draft.PutRule(d.guide.ending.Finish(d.guide.lesson.Rule), d.guide.samples)
	})
}

// restart forgets the badges, and takes back a rule that was neither confirmed nor saved.
func (d *wizard) restart() (err error) {
	if d.withoutGuide != nil && !d.guide.confirmed {
		err = d.edit(d.withoutGuide, func(*config.Document) error { return nil })
	}
	d.guide, d.withoutGuide = guide{ending: d.guide.ending}, nil
	return err
}
