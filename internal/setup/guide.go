package setup

import (
	"errors"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"utrust-agent/agent"
	"utrust-agent/formats"
	"utrust-agent/internal/card"
)

// guide is the path to a rule: a badge, its number or a list, a second badge, and the options.
type guide struct {
	badge   *card.Credential
	samples []formats.Sample
	// doubted are badges whose numbers fit no rule by themselves, and may with the next badge.
	doubted []formats.Sample
	affixes formats.Affixes
	// listing is set while the badges are sought in an export.
	listing *listSearch
	// lesson is nil until the number is known.
	lesson *formats.Lesson
	origin ruleOrigin
	// second is the badge that waits to be compared.
	second    *card.Credential
	confirmed bool
	extras
	// edits are what the rule changes in the file.
	edits []formats.Edit
	// trial is the latest badge since the rule was confirmed.
	trial *agent.Tap
	// hint is why the latest tap did not move things on.
	hint string
}

// ruleOrigin says where the guide's rule comes from.
type ruleOrigin int

const (
	learntRule ruleOrigin = iota
	pickedReading
	// presentRule is the one in the file, which types the right number already.
	presentRule
)

func newGuide() guide { return guide{extras: extras{ending: "enter"}} }

var errNoBadge = errors.New("there is no badge to go by: tap one first")

func (z *wizard) see(tap agent.Tap) {
	g := &z.guide
	c := &tap.Credential
	g.hint = ""
	switch {
	case g.confirmed:
		g.trial = &tap
	case !tap.Readable():
		g.hint = "That badge was not read. " + capitalized(tap.Refusal) + "."
	case c.Unwrapped().RandomUID() && c.Carried() == "":
		g.hint = "That is a phone, or a card that gives a new number at each tap, so it cannot be used. Tap an ordinary badge."
	case g.listing != nil:
		z.seekInList(c)
	case g.lesson == nil:
		g.badge = c
	case slices.ContainsFunc(g.samples, func(s formats.Sample) bool { return s.Card.SameAs(c) }):
		g.hint = "That badge has been used already. Tap a different one."
	case isAnotherKind(g.badge, c) && z.preview(g.lesson.Rule, c).Refusal != "":
		g.second = nil
		g.hint = "That is another kind of badge, which needs a rule of its own. Tap one of the first kind now, and set this one up afterwards."
	default:
		g.second = c
	}
}

func capitalized(text string) string {
	first, size := utf8.DecodeRuneInString(text)
	return string(unicode.ToUpper(first)) + text[size:]
}

func isAnotherKind(a, b *card.Credential) bool {
	return a.Kinds.Narrowest() != b.Kinds.Narrowest() || len(a.Unwrapped().Bits) != len(b.Unwrapped().Bits)
}

func (z *wizard) learn(samples []formats.Sample) error {
	lesson, err := z.config.Rules.LearnWith(samples, z.guide.affixes)
	if doubt, known := errors.AsType[*formats.Doubt](err); known && doubt.Meant != "" && doubt.Sample == len(samples)-1 {
		return likelySlip{err, doubt.Meant}
	}
	if err != nil {
		return err
	}
	z.guide.samples = samples
	z.guide.lesson = &lesson
	z.guide.origin = learntRule
	return nil
}

// likelySlip is a number that was just entered, and is one slip away from meant.
type likelySlip struct {
	error
	meant string
}

// setNumber takes what the first badge should type. The list has the fixed text before and after every number, if any.
func (z *wizard) setNumber(r actionBody) error {
	g := &z.guide
	if g.badge == nil {
		return errNoBadge
	}
	g.affixes = formats.Affixes{}
	if len(r.List) == 2 {
		g.affixes = formats.Affixes{Prefix: r.List[0], Suffix: r.List[1]}
	}
	sample := formats.Sample{Card: g.badge, Text: r.Text}
	others := slices.DeleteFunc(slices.Clone(g.doubted), func(s formats.Sample) bool { return s.Card.SameAs(sample.Card) })
	g.doubted = append(others, sample)
	if len(others) == 0 || z.learn(g.doubted) != nil {
		if err := z.learn([]formats.Sample{sample}); err != nil {
			return err
		}
	}
	return z.beginRule()
}

// beginRule goes on with a rule that has just been found.
func (z *wizard) beginRule() error {
	g := &z.guide
	g.doubted = nil
	g.second = nil
	g.confirmed = g.origin == presentRule
	g.trial = nil
	g.hint = ""
	return z.placeRule()
}

func (z *wizard) pickReading(r actionBody) error {
	g := &z.guide
	if g.badge == nil {
		return errNoBadge
	}
	readings := z.config.Rules.Decode(g.badge).Readings
	if r.Index < 0 || r.Index >= len(readings) {
		return errors.New("there is no such reading: reload the page")
	}
	rule, err := z.config.Rules.Choose(g.badge, readings[r.Index])
	if err != nil {
		return err
	}
	g.samples = []formats.Sample{{Card: g.badge, Text: readings[r.Index].Text}}
	g.lesson = &formats.Lesson{Rule: rule}
	g.origin = pickedReading
	return z.beginRule()
}

// keepRule goes on with the rule that decides for the badge now.
func (z *wizard) keepRule(actionBody) error {
	g := &z.guide
	if g.badge == nil {
		return errNoBadge
	}
	result, err := z.config.Rules.Decide(g.badge, nil)
	if err != nil {
		return err
	}
	rule := z.config.Rule[result.Position]
	template := rule.Template()
	g.ending = "none"
	for _, ending := range []formats.Ending{"enter", "tab"} {
		if rest, ends := strings.CutSuffix(rule.Template(), "{"+strings.ToUpper(string(ending))+"}"); ends {
			template = rest
			g.ending = ending
		}
	}
	rule.Keys = &template
	g.samples = []formats.Sample{{Card: g.badge, Text: result.Keys.Text()}}
	g.lesson = &formats.Lesson{Rule: rule}
	g.origin = presentRule
	return z.beginRule()
}

// confirm takes what the second badge should type. A learnt rule is learnt again from all badges so far.
func (z *wizard) confirm(r actionBody) error {
	g := &z.guide
	if g.second == nil {
		return errNoBadge
	}
	samples := append(slices.Clone(g.samples), formats.Sample{Card: g.second, Text: r.Text})
	if predicted := z.preview(g.lesson.Rule, g.second); g.origin == pickedReading && predicted.Refusal == "" && predicted.Text == r.Text {
		g.samples = samples
	} else if err := z.learn(samples); err != nil {
		return err
	}
	g.second = nil
	g.confirmed = g.lesson.Settled()
	return z.placeRule()
}

func (z *wizard) skip(actionBody) error {
	z.guide.second = nil
	z.guide.hint = ""
	z.guide.confirmed = z.guide.lesson != nil
	return nil
}

// forgetRule takes the guide's rule out of the draft, and keeps the badge.
func (z *wizard) forgetRule() (err error) {
	if z.withoutGuide != nil {
		err = z.edit(z.withoutGuide, unchanged)
	}
	badge := z.guide.badge
	z.guide = newGuide()
	z.guide.badge = badge
	z.withoutGuide = nil
	return err
}

// restart forgets the badges, and takes back a rule that was neither confirmed nor saved.
func (z *wizard) restart() (err error) {
	if !z.guide.confirmed {
		err = z.forgetRule()
	}
	ending := z.guide.ending
	z.guide = newGuide()
	z.guide.ending = ending
	z.withoutGuide = nil
	z.stage = teaching
	return err
}
