package formats

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"
)

// sharedValues are the same for many cards.
var sharedValues = []string{"facility", "issue", "oem", "format", "card", "reader", "serial", "time", "piv.agency", "piv.system"}

// SameForEveryone returns a fault for each rule that seems to type one text for all its cards by mistake.
// A rule that types only keys, or that picks its cards by their UID or facility, is taken to mean it.
func (r *Rules) SameForEveryone() (faults []*Fault) {
	for i, rule := range r.rules {
		if rule.keys.uses(func(v *valueKind) bool { return !slices.Contains(sharedValues, v.name) }) {
			continue
		}
		text := ""
		for _, s := range rule.keys {
			text += s.stroke.Text + " "
		}
		var err error
		if meant := valueNamedIn(text); meant != "" {
			err = fmt.Errorf("this types the word %q for every card, and not its number: write it as {%s}, in single braces", meant, strings.ToLower(meant))
		} else if (strings.TrimSpace(text) != "" || rule.keys.values() > 0) && len(rule.spec.UIDPrefix)+len(rule.spec.Facility) == 0 {
			err = errors.New("this types the same for many cards: if it should type their number, add {uid} or {number}")
		}
		if err != nil {
			faults = append(faults, &Fault{"rule", i, "keys", err})
		}
	}
	return faults
}

// valueNamedIn returns the first word of a text that is also the name of a card's own value.
func valueNamedIn(text string) string {
	for _, word := range strings.FieldsFunc(text, func(r rune) bool { return !unicode.IsLetter(r) && r != '.' }) {
		if name := strings.ToLower(word); slices.Contains(valueNames, name) && !slices.Contains(sharedValues, name) {
			return word
		}
	}
	return ""
}
