package search

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// Doubt is an ErrNoRule whose likely cause is known.
type Doubt struct {
	// Sample is the index of the sample at fault, or -1 where no single one is.
	Sample int
	// Meant is the text that this sample was probably meant to have, if one is known.
	Meant   string
	message string
}

func (d *Doubt) Error() string { return ErrNoRule.Error() + ": " + d.message }
func (d *Doubt) Unwrap() error { return ErrNoRule }

func doubtf(sample int, format string, arguments ...any) *Doubt {
	return &Doubt{Sample: sample, message: fmt.Sprintf(format, arguments...)}
}

// whole puts the affixes back round a text.
func (s *solver) whole(text string) string { return s.affixes.Prefix + text + s.affixes.Suffix }

// name says which sample is meant, where there are several.
func (s *solver) name(sample int) string {
	text := s.whole(s.samples[sample].Text)
	if len(s.samples) == 1 {
		return text
	}
	return fmt.Sprintf("the number of sample %d, %s,", s.places[sample]+1, text)
}

func (s *solver) suggest(sample int, meant, format string, arguments ...any) *Doubt {
	doubt := doubtf(s.places[sample], format, arguments...)
	doubt.Meant = s.whole(meant)
	return doubt
}

// salesOrderHint is what HID prints on a badge: the number, perhaps after a mark, and then the order that it came from.
var salesOrderHint = regexp.MustCompile(`^(?:\d?[*+] ?)?(\d+) +\d{7,}-\d+(?: +[A-Z]{1,3})?$`)

// findTypo looks for a typing mistake in the samples. It returns nil where the best candidate, though unusual, is
// likelier.
func (s *solver) findTypo(found []candidate) *Doubt {
	if match := salesOrderHint.FindStringSubmatch(s.samples[0].Text); match != nil &&
		(len(found) == 0 || found[0].fixedDigits) {
		return s.suggest(0, match[1],
			"%s ends in what looks like the maker's order number, which is printed on the badge and is not part of its number: "+
				"did you mean %s?", s.name(0), s.whole(match[1]))
	}
	near, isNear := s.nearest()
	if !isNear || (len(found) > 0 && near.cost > plainWithin && near.cost+typoLead > found[0].cost) {
		return nil
	}
	return s.suggest(near.sample, near.meant, "%s is one typing mistake away from a number that the card gives: "+
		"did you mean %s? If your number is right, confirm it with another card", s.name(near.sample), s.whole(near.meant))
}

// explainMisfit returns the error that says why no rule is offered.
func (s *solver) explainMisfit() error {
	if len(s.rejected) > 0 && s.rejected[0].cost+sureMargin <= information(s.texts()) {
		return s.explainRejected(s.rejected[0])
	}
	if doubt := s.oddOneOut(); doubt != nil {
		return doubt
	}
	return fmt.Errorf("%w: check the number for a typing mistake, and try with a second card, which shows an offset. "+
		"If the number is right, "+
		"it may be kept only in the other system: export that system's badge list, "+
		"and map each card to its number with a [[table]] and lookup", ErrNoRule)
}

func (s *solver) explainRejected(c candidate) *Doubt {
	switch {
	case c.collides:
		return doubtf(-1, "these numbers join two fields without a fixed width, as %s does, "+
			"so two different cards could get the same number: "+
			"check for zeros that were left out, or write that rule by hand if your system really does this", c.template)
	case c.fixedDigits:
		return doubtf(s.places[0], "the card does not explain %s in %s, which may belong to this one badge: "+
			"give a second card, or vouch for that text with --prefix or --suffix", quoteAll(shownText(c.fixed)), s.name(0))
	}
	return doubtf(s.places[0], "%s may end in a check digit, which one card cannot show: give a second card", s.name(0))
}

// shownText returns the fixed texts that are more than separators.
func shownText(fixed []string) []string {
	return slices.DeleteFunc(slices.Clone(fixed), func(text string) bool {
		return !strings.ContainsFunc(text, isAlphanumeric)
	})
}

func quoteAll(texts []string) string {
	quoted := make([]string, len(texts))
	for i, text := range texts {
		quoted[i] = strconv.Quote(text)
	}
	return strings.Join(quoted, " and ")
}

// The rule for the most samples is looked for among the first few, with one left out each time.
const mostLeftOut = 4

// oddOneOut names the samples that do not fit a rule that the others agree on.
func (s *solver) oddOneOut() *Doubt {
	var best candidate
	var odd []int
	fitting := 0
	first := s.samples[:min(len(s.samples), mostLeftOut)]
	for out := 0; out < len(first) && len(first) > 1; out++ {
		rest := s.with(slices.Delete(slices.Clone(first), out, out+1))
		found := rest.search()
		if len(found) == 0 || found[0].cost+sureMargin > information(rest.texts()) {
			continue
		}
		fitting++
		for _, c := range append(found[0].paddings(), found[:min(len(found), maxRivals)]...) {
			if misfits := s.misfits(c); odd == nil || len(misfits) < len(odd) {
				best = c
				odd = misfits
			}
		}
	}
	switch {
	case len(odd) == 0:
		return nil
	case (len(s.samples) == 2 && fitting == 2) || 2*len(odd) > len(s.samples):
		return doubtf(-1, "the samples do not agree, since each fits a rule that another contradicts: "+
			"check that they are from one system and one kind of card, or add a card to show which is right")
	}
	gives := s.gives(best, s.samples[odd[0]].Card)
	if gives == "" {
		return doubtf(s.places[odd[0]], "sample %d is another kind of card than the rest: teach each kind by itself",
			s.places[odd[0]]+1)
	}
	return s.suggest(odd[0], gives,
		"%s does not fit the rule that the rest agree on, which gives %s for that card: did you mean that?",
		s.name(odd[0]), s.whole(gives))
}

func (s *solver) misfits(c candidate) (odd []int) {
	for i, sample := range s.samples {
		if s.gives(c, sample.Card) != sample.Text {
			odd = append(odd, i)
		}
	}
	return odd
}
