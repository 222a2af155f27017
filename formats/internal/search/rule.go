package search

import (
	"cmp"
	"slices"
	"strings"

	"utrust-agent/formats/internal/rules"
	"utrust-agent/internal/card"
	"utrust-agent/internal/sys/suggest"
)

// Ending is the key that follows a learnt number.
type Ending string

// UnmarshalText reads enter, tab or none, in any case.
func (e *Ending) UnmarshalText(text []byte) error {
	return suggest.Into(e, "ending", text, "enter", "tab", "none")
}

// Finish makes a learnt rule ready to save: with this ending, and a name.
func (e Ending) Finish(rule rules.Spec) rules.Spec {
	rule.Keys = new(rule.Template() + map[Ending]string{"enter": "{ENTER}", "tab": "{TAB}"}[e])
	words := slices.Clone(rule.Format)
	for _, t := range rule.Card {
		words = append(words, string(t))
	}
	rule.Name = strings.Join(strings.Fields(strings.Join(append(words, rule.Frame, "badges"), " ")), " ")
	return rule
}

// Choose returns the rule for one of the readings that Decode gave for a card.
func (r Searcher) Choose(c *card.Credential, reading Reading) (rules.Spec, error) {
	c = c.Unwrapped()
	spec := interpretation{frame: reading.Frame, format: reading.Format}.narrowed(reading.Template, []Sample{{Card: c}})
	rules, err := r.Only(spec)
	if err == nil {
		_, err = rules.Decide(c, nil)
	}
	return spec, err
}

// narrowed limits a rule to cards like the samples: for any others, nothing shows what the right number is.
func (v interpretation) narrowed(template string, samples []Sample) rules.Spec {
	spec := v.spec(template)
	if v.frame != "" || v.format != "" {
		return spec
	}
	for _, sample := range samples {
		c := sample.Card
		uid, _ := uidOf(c)
		if strings.Contains(template, "{bits") {
			spec.BitLength = append(spec.BitLength, uint64(len(rules.PlainBits(c))))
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
