package search

import (
	"cmp"
	"slices"
	"strings"

	"utrust-agent/formats/internal/rules"
	"utrust-agent/internal/card"
)

// narrowed returns the learnt rule, held to the old one's conditions too. The samples meet both.
func narrowed(old, learnt rules.Spec) rules.Spec {
	rule := learnt
	rule.Reader = old.Reader
	rule.Serial = old.Serial
	rule.Facility = old.Facility
	rule.UIDPrefix = old.UIDPrefix
	rule.Application = old.Application
	rule.Frame = cmp.Or(learnt.Frame, old.Frame)
	if len(learnt.Format) == 0 {
		rule.Format = old.Format
	}
	if len(learnt.BitLength) == 0 {
		rule.BitLength = old.BitLength
	}
	if len(learnt.UIDLength) == 0 {
		rule.UIDLength = old.UIDLength
	}
	if len(old.Card) > 0 {
		rule.Card = commonTypes(old.Card, learnt.Card)
	}
	if old.PACS != nil && (!*old.PACS || !rule.AsksForAccess()) {
		rule.PACS = old.PACS
	}
	return rule
}

// commonTypes returns the narrower of each two types that a card can both have.
func commonTypes(old, learnt []card.Type) (common []card.Type) {
	for _, t := range old {
		if rules.AnyOf(learnt, card.KindsOf(t).Is) {
			common = append(common, t)
		}
	}
	for _, t := range learnt {
		if rules.AnyOf(old, card.KindsOf(t).Is) {
			common = append(common, t)
		}
	}
	if common == nil {
		return old // such as iso14443-4 beside iso14443a, which overlap without one holding the other
	}
	return distinct(common)
}

// isWithin reports whether every card of the old rule is of the kind that the learnt one is for.
func isWithin(old, learnt rules.Spec) bool {
	return strings.EqualFold(old.Frame, learnt.Frame) &&
		allAmong(old.Card, learnt.Card, func(t, wider card.Type) bool { return card.KindsOf(t).Is(wider) }) &&
		allAmong(old.Format, learnt.Format, strings.EqualFold) &&
		allAmong(old.BitLength, learnt.BitLength, func(a, b uint64) bool { return a == b }) &&
		allAmong(old.UIDLength, learnt.UIDLength, func(a, b uint64) bool { return a == b })
}

// allAmong compares two conditions, of which an empty one allows everything.
func allAmong[T comparable](values, allowed []T, same func(T, T) bool) bool {
	outside := func(value T) bool { return !rules.AnyOf(allowed, func(other T) bool { return same(value, other) }) }
	return len(allowed) == 0 || (len(values) > 0 && !slices.ContainsFunc(values, outside))
}

func namesAKind(s rules.Spec) bool {
	return s.Frame != "" || len(s.Card)+len(s.Format)+len(s.Facility)+len(s.BitLength)+len(s.UIDLength)+len(s.UIDPrefix)+
		len(s.Application) > 0
}
