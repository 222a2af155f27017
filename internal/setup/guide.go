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
	// doubted are badges whose numbers fit no rule by themselves, and may with the next badge.
	doubted []formats.Sample
	// changes say what saving the rule does to which cards.
	changes []string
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
	g.hint = ""
	switch {
	case g.confirmed:
		g.trial = &tap
	case !tap.Readable():
		g.hint = "That badge was not read: " + tap.Refusal + "."
	case g.lesson == nil:
		g.badge = c
	case slices.ContainsFunc(g.samples, func(s formats.Sample) bool { return s.Card.SameAs(c) }):
		g.hint = "That badge has been used already. Tap a different one."
	default:
		g.second = c
	}
}

func (z *wizard) learn(samples []formats.Sample) error {
	lesson, err := z.config.Rules.Learn(samples)
	if err != nil {
		return err
	}
	z.guide.samples = samples
	z.guide.lesson = &lesson
	z.guide.picked = false
	return nil
}

// setNumber takes what the first badge should type.
func (z *wizard) setNumber(text string) error {
	if z.guide.badge == nil {
		return errNoBadge
	}
	sample := formats.Sample{Card: z.guide.badge, Text: text}
	others := slices.DeleteFunc(z.guide.doubted, func(s formats.Sample) bool { return s.Card.SameAs(sample.Card) })
	z.guide.doubted = append(others, sample)
	if len(others) == 0 || z.learn(z.guide.doubted) != nil {
		if err := z.learn([]formats.Sample{sample}); err != nil {
			return err
		}
	}
	z.guide.doubted = nil
	z.guide.second = nil
	z.guide.confirmed = false
	z.guide.trial = nil
	return z.placeRule()
}

func (z *wizard) pickReading(index int) error {
	g := &z.guide
	if g.badge == nil {
		return errNoBadge
	}
	readings := z.config.Rules.Decode(g.badge).Readings
	if index < 0 || index >= len(readings) {
		return errors.New("there is no such reading: reload the page")
	}
	rule, err := z.config.Rules.Choose(g.badge, readings[index])
	if err != nil {
		return err
	}
	g.samples = []formats.Sample{{Card: g.badge, Text: readings[index].Text}}
	g.lesson = &formats.Lesson{Rule: rule}
	g.picked = true
	g.second = nil
	g.confirmed = false
	g.trial = nil
	return z.placeRule()
}

// confirm takes what the second badge should type. A learnt rule is learnt again from all badges so far.
func (z *wizard) confirm(text string) error {
	g := &z.guide
	if g.second == nil {
		return errNoBadge
	}
	samples := append(slices.Clone(g.samples), formats.Sample{Card: g.second, Text: text})
	if predicted := z.preview(g.lesson.Rule, g.second); g.picked && predicted.Refusal == "" && predicted.Text == text {
		g.samples = samples
	} else if err := z.learn(samples); err != nil {
		return err
	}
	g.second = nil
	g.confirmed = g.lesson.Settled()
	return z.placeRule()
}

// placeRule puts the guide's rule into the draft, in place of the one that it put there before.
func (z *wizard) placeRule() error {
	if z.guide.lesson == nil {
		return nil
	}
	if z.withoutGuide == nil {
		z.withoutGuide = z.draft
	}
	err := z.edit(z.withoutGuide, func(draft *config.Document) error {
		edits, err := draft.PutRule(z.guide.ending.Finish(z.guide.lesson.Rule), z.guide.samples)
		z.guide.changes = nil
		for _, edit := range edits {
			z.guide.changes = append(z.guide.changes, edit.Words)
		}
		return err
	})
	if err != nil {
		// The page must not show a rule as found that saving would leave out.
		z.guide = guide{badge: z.guide.badge, ending: z.guide.ending}
		return errors.Join(err, z.edit(z.withoutGuide, func(*config.Document) error { return nil }))
	}
	return nil
}

// restart forgets the badges, and takes back a rule that was neither confirmed nor saved.
func (z *wizard) restart() (err error) {
	if z.withoutGuide != nil && !z.guide.confirmed {
		err = z.edit(z.withoutGuide, func(*config.Document) error { return nil })
	}
	z.guide = guide{ending: z.guide.ending}
	z.withoutGuide = nil
	return err
}
