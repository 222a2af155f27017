package rules

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"utrust-agent/internal/card"
)

// condition is one of a rule's conditions. Each of its values is listed with the wider values that it implies.
type condition struct {
	name   string
	values [][]string
}

// Unreachable returns a fault for each rule all of whose cards an earlier rule takes.
func (r *Set) Unreachable() []*Fault {
	var faults []*Fault
	// Each rule is filed under the values of one condition, so that a later rule is compared with few earlier ones.
	filed := map[[2]string][]int{}
	demands := make([]map[string]map[string]bool, len(r.Rules))
	for i, rule := range r.Rules {
		known := rule.impliedConditions()
		candidates := slices.Clone(filed[[2]string{}])
		for _, c := range known {
			for _, value := range c.values[0] {
				candidates = append(candidates, filed[[2]string{c.name, value}]...)
			}
		}
		if at := slices.IndexFunc(candidates, func(earlier int) bool { return meets(known, demands[earlier]) }); at >= 0 {
			faults = append(faults, &Fault{"rule", i, "", fmt.Errorf(
				"%s can never be reached, because %s takes all its cards first: move it up, or remove it", rule.Label,
				r.Rules[candidates[at]].Label)})
			continue
		}
		demands[i] = map[string]map[string]bool{}
		rarest := condition{values: [][]string{{""}}}
		crowd := func(c condition) int { return len(filed[[2]string{c.name, c.values[0][0]}]) }
		for _, c := range rule.conditions() {
			demands[i][c.name] = map[string]bool{}
			for _, value := range c.values {
				demands[i][c.name][value[0]] = true
			}
			if rarest.name == "" || crowd(c) < crowd(rarest) {
				rarest = c
			}
		}
		for _, value := range rarest.values {
			place := [2]string{rarest.name, value[0]}
			filed[place] = append(filed[place], i)
		}
	}
	return faults
}

func meets(known []condition, demands map[string]map[string]bool) bool {
	met := 0
	for _, c := range known {
		outside := func(implied []string) bool {
			return !slices.ContainsFunc(implied, func(value string) bool { return demands[c.name][value] })
		}
		if !slices.ContainsFunc(c.values, outside) {
			met++
		}
	}
	return met == len(demands)
}

func (r *Rule) conditions() []condition {
	var conditions []condition
	add := func(name string, count int, value func(i int) []string) {
		c := condition{name: name}
		for i := range count {
			c.values = append(c.values, value(i))
		}
		if count > 0 {
			conditions = append(conditions, c)
		}
	}
	addWords := func(name string, words ...string) {
		add(name, len(words), func(i int) []string { return []string{strings.ToLower(words[i])} })
	}
	addNumbers := func(name string, numbers []uint64) {
		add(name, len(numbers), func(i int) []string { return []string{strconv.FormatUint(numbers[i], 10)} })
	}
	spec := &r.Spec
	add("card", len(spec.Card), func(i int) (types []string) {
		for _, t := range card.KindsOf(spec.Card[i]) {
			types = append(types, string(t))
		}
		return types
	})
	add("application", len(spec.Application), func(i int) []string { return []string{spec.Application[i].String()} })
	if spec.Read.GivesBits() && (spec.PACS != nil || spec.AsksForAccess()) {
		addWords("source", spec.Read.Source())
	}
	addWords("reader", spec.Reader...)
	addWords("serial", spec.Serial...)
	if r.Frame != nil {
		addWords("frame", r.Frame.Name)
	}
	if spec.PACS != nil || (spec.AsksForAccess() && r.Frame == nil) {
		addWords("pacs", strconv.FormatBool(spec.AsksForAccess()))
	}
	if len(spec.Format) == 0 && len(spec.Facility) > 0 {
		addWords("format", DefaultFormats...)
	}
	addWords("format", spec.Format...)
	addNumbers("facility", spec.Facility)
	addNumbers("bit_length", spec.BitLength)
	addNumbers("uid_length", spec.UIDLength)
	add("uid_prefix", len(spec.UIDPrefix), func(i int) (prefixes []string) {
		for end := len(spec.UIDPrefix[i]); end > 0; end-- {
			prefixes = append(prefixes, string(spec.UIDPrefix[i][:end]))
		}
		return prefixes
	})
	return conditions
}

// impliedConditions adds what a card needs for the rule's proof. It drops what a rule sees only through its own
// file, or a frame that other rules would not recognise.
func (r *Rule) impliedConditions() []condition {
	narrowed := *r
	if _, application := r.askedProof(); application != nil && r.Spec.Application == nil {
		narrowed.Spec.Application = []card.Application{application}
	}
	if narrowed.Spec.Application != nil && r.Spec.Card == nil {
		narrowed.Spec.Card = []card.Type{card.ISO14443Part4}
	}
	return slices.DeleteFunc(narrowed.conditions(), func(c condition) bool {
		isOfFile := r.Spec.Read.GivesBits() && slices.Contains([]string{"pacs", "format", "facility", "bit_length"}, c.name)
		return isOfFile || (r.Frame != nil && !r.Frame.Proven &&
			!slices.Contains([]string{"card", "reader", "serial", "frame"}, c.name))
	})
}
