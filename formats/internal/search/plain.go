package search

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"strings"

	"utrust-agent/formats/internal/template"
)

// A plain reading is one that many systems show: a notation with a name, or one value that is cut and printed as
// simply as plainWithin. Every other rule is odd.
const (
	plainWithin  = 8.0
	notationCost = 4.5
	// A number is taken for a typing mistake where the reading beside it costs this much less than the rule that fits it.
	typoLead = 2.9
)

// notations returns the named readings that the first card has, whether or not they fit.
func (s *solver) notations() (found []candidate) {
	first := s.samples[0].Card
	for _, o := range s.origins {
		var named []notation
		switch {
		case o.view.fields != nil:
			named = slices.Concat(fieldNotations(o.view), paddedFieldNotations(o.view))
		case o.value("uid") != nil:
			uid, _ := uidOf(first)
			named = slices.Concat(notationsOfUID(first, uid), spacedNotations)
		}
		for _, n := range named {
			parsed, _ := template.Parse(n.template) // the tables hold only good ones
			// The search finds the rest by itself, and at their true cost.
			if pieces := parsed.CountValues(); pieces > 1 || strings.Contains(n.template, "|group") ||
				strings.HasPrefix(n.name, "EM4100 IK") {
				cost := o.cost + notationCost + 0.5*float64(strings.Count(n.template, "|pad"))
				found = append(found, candidate{origin: o, template: n.template, cost: cost, pieces: pieces})
			}
		}
	}
	return found
}

var spacedNotations = func() (all []notation) {
	for _, filters := range []string{"", "|reverse", "|lower", "|reverse|lower"} {
		for _, separator := range []string{":", "' '", "-"} {
			all = append(all, notation{template: "{uid" + filters + "|group 2 " + separator + "}"})
		}
	}
	return all
}()

func paddedFieldNotations(v interpretation) (all []notation) {
	facility := fullWidth("facility", v.fields.Facility.Width, 10)
	number := fullWidth("number", v.fields.Number.Width, 10)
	all = []notation{{template: "{facility|hex}{number|hex}"}, {template: "{facility|hex|lower}{number|hex|lower}"}}
	for _, separator := range []string{"", "-", ",", ":", " "} {
		all = append(all, notation{template: fmt.Sprintf("{facility|pad %d}%s{number|pad %d}", facility, separator, number)})
		if separator != "" && separator != "-" {
			all = append(all, notation{template: "{facility}" + separator + "{number}"})
		}
	}
	return all
}

func (s *solver) isPlain(c candidate) bool {
	if slices.ContainsFunc(s.notations(), func(known candidate) bool {
		return known.cost <= c.cost+padCost && s.confirms(known)
	}) {
		return true
	}
	if len(c.parsed()) != 1 || c.adds || c.cost > plainWithin || c.joinsBytes() {
		return false
	}
	field := c.numerals()[0]
	return !field.cut && (field.pad == 0 || field.pad == field.full)
}

// joinsBytes reports whether bytes of varying length stand side by side, as a dropped digit can also make it seem.
func (c candidate) joinsBytes() bool { return strings.Contains(c.template, "_list ''") }

// nearReading is a reading that gives every sample's text but one, which is one typing mistake away.
type nearReading struct {
	cost   float64
	sample int
	meant  string
	// typoCost is higher for a mistake that brings in a digit, since that could have been any of ten.
	typoCost float64
}

// nearest returns the simplest such reading. It leaves out those that could be so near by chance.
func (s *solver) nearest() (best nearReading, found bool) {
	consider := func(cost float64, gives func(sample int) string) {
		near, isNear := s.near(cost, gives)
		if isNear && (!found || near.cost+near.typoCost < best.cost+best.typoCost) {
			best = near
			found = true
		}
	}
	for _, known := range s.notations() {
		consider(known.cost, func(sample int) string { return s.gives(known, s.samples[sample].Card) })
	}
	budget := information(s.texts())
	for _, o := range s.origins {
		for _, value := range o.values {
			value.eachEncoding(budget, nil, func(w encoding, printed string) {
				if w.printing.base == 10 && o.cost+w.cost() <= plainWithin {
					for _, digits := range commonWidths {
						consider(o.cost+w.cost()+cutCost, func(sample int) string { return w.lastDigits(sample, digits) })
					}
				}
				if !mayBeNear(printed, s.samples[0].Text) {
					return
				}
				consider(o.cost+w.cost(), func(sample int) string { return w.padded(sample, false) })
				if w.printing.base != 0 {
					consider(o.cost+w.cost()+padCost, func(sample int) string { return w.padded(sample, true) })
				}
			})
		}
	}
	return best, found
}

// mayBeNear is a quick test: one typing mistake leaves at least one end of a number as it is.
func mayBeNear(printed, text string) bool {
	return len(printed) <= len(text)+1 &&
		(len(printed) < 5 || strings.Contains(text, printed[:2]) || strings.HasSuffix(text, printed[len(printed)-2:]))
}

func (w encoding) padded(sample int, toFullWidth bool) string {
	text, bits := w.print(sample)
	if !toFullWidth || text == "" {
		return text
	}
	return strings.Repeat("0", max(0, fullWidth(w.value.name, bits, w.printing.base)-len(text))) + text
}

func (w encoding) lastDigits(sample, digits int) string {
	text, _ := w.print(sample)
	return text[max(0, len(text)-digits):]
}

// isRearranged reports whether a typing mistake only dropped or swapped characters.
func isRearranged(typed, meant string) bool {
	sorted := func(text string) []byte { return slices.Sorted(slices.Values([]byte(text))) }
	return len(typed) < len(meant) || bytes.Equal(sorted(typed), sorted(meant))
}

func (s *solver) near(cost float64, gives func(sample int) string) (nearReading, bool) {
	near := nearReading{cost: cost, sample: -1}
	var meant []string
	for i, sample := range s.samples {
		text := gives(i)
		meant = append(meant, text)
		if text == sample.Text {
			continue
		}
		if near.sample >= 0 || text == "" || !oneTypoApart(text, sample.Text) {
			return near, false
		}
		near.sample = i
		near.meant = text
		if !isRearranged(sample.Text, text) {
			near.typoCost = math.Log2(10)
		}
	}
	const slipsPerDigit = 20
	return near, near.sample >= 0 &&
		cost+math.Log2(slipsPerDigit*float64(len(template.StripZeros(near.meant)))) <= information(meant)
}
