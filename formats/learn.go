package formats

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"utrust-agent/internal/card"
	"utrust-agent/internal/suggest"
)

// Sample is a card, and the text that a rule should give for it.
type Sample struct {
	Card *card.Credential
	Text string
}

// Lesson is what Learn made of its samples. The templates give the text alone, with no key after it.
type Lesson struct {
	Rule RuleSpec
	// Rivals fit the samples too, are nearly as simple, and would type something else for some other card.
	Rivals []RuleSpec
	// Weak is set where so short a text could have matched by chance.
	Weak bool
	// PaddingUnknown is set where no sample showed whether smaller numbers get zeros in front.
	PaddingUnknown bool
}

// Sure reports whether the samples leave no need for another card.
func (l Lesson) Sure() bool { return len(l.Rivals) == 0 && !l.Weak }

// Advice says what is still open, for people to read.
func (l Lesson) Advice() []string {
	advice := []string{}
	switch {
	case len(l.Rivals) > 0:
		advice = append(advice, "Other rules fit too, and would type other numbers for other cards. Another card will tell them apart.")
	case l.Weak:
		advice = append(advice, "So short a number can fit by chance. Confirm the rule with another card.")
	}
	if l.PaddingUnknown {
		advice = append(advice, "The rule puts no zeros in front of a smaller number. If your system shows them, add a card whose number starts with 0.")
	}
	return advice
}

// Ending is the key that follows a learnt number.
type Ending string

// UnmarshalText reads enter, tab or none, in any case.
func (e *Ending) UnmarshalText(text []byte) error {
	return suggest.Into(e, "ending", text, "enter", "tab", "none")
}

// Finish makes a learnt rule ready to save: with this ending, and a name.
func (e Ending) Finish(rule RuleSpec) RuleSpec {
	rule.Keys = new(rule.Template() + map[Ending]string{"enter": "{ENTER}", "tab": "{TAB}"}[e])
	words := slices.Clone(rule.Format)
	for _, t := range rule.Card {
		words = append(words, string(t))
	}
	rule.Name = strings.Join(strings.Fields(strings.Join(append(words, rule.Frame, "badges"), " ")), " ")
	return rule
}

// ErrNoRule says that no plausible rule gives the samples' texts.
var ErrNoRule = errors.New("no rule fits")

// Limits on samples, which keep the search within a second.
const (
	maxSamples    = 32
	maxSampleText = 300
	maxRivals     = 4
)

// A rule's cost is about the number of bits that it takes to tell it from all the others that were tried. A rule
// is believed only if it costs less than the samples' own digits would, so that chance matches are left out.
const (
	rivalWithin = 7.0
	sureBeyond  = 7.0
)

// Learn finds the simplest rule that gives each sample's text for its card.
func (r *Rules) Learn(samples []Sample) (Lesson, error) {
	samples, err := checkSamples(samples)
	if err != nil {
		return Lesson{}, err
	}
	var texts []string
	for _, sample := range samples {
		texts = append(texts, sample.Text)
	}
	sources := r.sources(samples)
	found := search(sources, texts)
	slices.SortStableFunc(found, func(a, b candidate) int { return cmp.Compare(a.cost, b.cost) })
	// The search has its own short cuts: only what the real rules confirm is believed.
	confirmed := func(c candidate) bool {
		return !slices.ContainsFunc(samples, func(sample Sample) bool {
			text, ok := r.preview(c.spec(samples), sample.Card)
			return !ok || text != sample.Text
		})
	}
	first := slices.IndexFunc(found, confirmed)
	if first < 0 {
		return Lesson{}, fmt.Errorf("%w: check the number for a typing mistake; if it is right, it is not made from what the card sends, "+
			"and may be a serial that is only printed on the badge or only kept in the other system", ErrNoRule)
	}
	best := found[first]
	lesson := Lesson{Rule: best.spec(samples), Weak: best.margin < sureBeyond, PaddingUnknown: best.unpadded}
	probes := r.probes(samples)
	seen := [][]string{r.behaviour(lesson.Rule, probes)}
	for _, c := range found[first+1 : min(len(found), first+100)] {
		if c.cost > best.cost+rivalWithin || len(lesson.Rivals) == maxRivals {
			break
		}
		behaviour := r.behaviour(c.spec(samples), probes)
		if !slices.ContainsFunc(seen, func(other []string) bool { return alike(behaviour, other) }) && confirmed(c) {
			seen = append(seen, behaviour)
			lesson.Rivals = append(lesson.Rivals, c.spec(samples))
		}
	}
	return lesson, nil
}

// checkSamples returns the samples trimmed, and each card once.
func checkSamples(given []Sample) (samples []Sample, _ error) {
	if len(given) == 0 || len(given) > maxSamples {
		return nil, fmt.Errorf("%d samples: give 1 to %d", len(given), maxSamples)
	}
	for i, sample := range given {
		sample.Text = strings.TrimSpace(sample.Text)
		earlier := slices.IndexFunc(samples, func(other Sample) bool {
			return slices.Equal(other.Card.Arguments(), sample.Card.Arguments())
		})
		switch {
		case sample.Text == "" || len(sample.Text) > maxSampleText || checkCardText(sample.Text) != nil:
			return nil, fmt.Errorf("sample %d: give the number as 1 to %d plain characters", i+1, maxSampleText)
		case sample.Card.RandomUID() && sample.Card.Bits == "":
			return nil, fmt.Errorf("%w: card %d has a random UID, new at each tap, as phones and Seos cards do: use another card", ErrNoRule, i+1)
		case earlier < 0:
			samples = append(samples, sample)
		case samples[earlier].Text != sample.Text:
			return nil, fmt.Errorf("%w: one card was given two different numbers: check them, and start again", ErrNoRule)
		}
	}
	return samples, nil
}

func (c candidate) spec(samples []Sample) RuleSpec {
	return c.source.view.narrowed(c.template, samples)
}

// Choose returns the rule for one of the readings that Decode gave for a card.
func (r *Rules) Choose(c *card.Credential, reading Reading) (RuleSpec, error) {
	spec := interpretation{frame: reading.Frame, format: reading.Format}.narrowed(reading.Template, []Sample{{Card: c}})
	rules, err := r.Only(spec)
	if err == nil {
		_, err = rules.Decide(c, nil)
	}
	return spec, err
}

// narrowed limits a rule to cards like the samples: for any others, nothing shows what the right number is.
func (v interpretation) narrowed(template string, samples []Sample) RuleSpec {
	spec := v.spec(template)
	if v.frame != "" || v.format != "" {
		return spec
	}
	for _, sample := range samples {
		c := sample.Card
		uid, _ := uidOf(c)
		if strings.Contains(template, "{bits") {
			a, _ := (&evaluation{Credential: c, rule: &rule{}}).access()
			spec.BitLength = append(spec.BitLength, uint64(len(a.bits)))
			continue
		}
		spec.Card = append(spec.Card, c.Kinds[len(c.Kinds)-1])
		if strings.Contains(template, "{uid") {
			spec.UIDLength = append(spec.UIDLength, uint64(len(uid)))
		}
	}
	spec.Card = distinct(spec.Card)
	spec.BitLength = distinct(spec.BitLength)
	spec.UIDLength = distinct(spec.UIDLength)
	return spec
}

func distinct[T cmp.Ordered](values []T) []T {
	slices.Sort(values)
	return slices.Compact(values)
}
