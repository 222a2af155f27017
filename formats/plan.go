package formats

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"utrust-agent/lf"
)

// Edit is one change to a list of rules, by which a learnt rule comes to decide for its samples.
type Edit struct {
	// Position is that of the rule that decides for them now, or the number of rules where none does.
	Position int
	Action   Action
	// Rule is the rule as it is to be.
	Rule RuleSpec
	// Admits is set where cards that are refused now may type afterwards. They are all of the kind that was taught.
	Admits bool
	// Words say what changes for which cards.
	Words string
}

// Action is what an Edit does at its position.
type Action int

const (
	// Retype gives the rule there other keys.
	Retype Action = iota
	// Split puts a copy of the rule there before it, with narrower conditions and other keys.
	Split
	// Insert puts a new rule there.
	Insert
)

// Plan returns the edits that make a learnt rule decide for the samples, last position first. It never lets in a card
// of another kind than theirs, and the conditions and on_remove of the rule that has them now go on applying.
func (r *Rules) Plan(learnt RuleSpec, samples []Sample) ([]Edit, error) {
	byPosition := map[int][]Sample{}
	for _, sample := range samples {
		result, _ := r.Decide(sample.Card, nil) // a refusal has its position too
		byPosition[result.Position] = append(byPosition[result.Position], sample)
	}
	var edits []Edit
	for _, position := range slices.Backward(slices.Sorted(maps.Keys(byPosition))) {
		options, err := r.editsAt(position, learnt, byPosition[position])
		if err != nil {
			return nil, err
		}
		at := slices.IndexFunc(options, func(e Edit) bool { return r.works(append(slices.Clip(edits), e), learnt, byPosition[position]) })
		if at < 0 {
			return nil, fmt.Errorf("the rules in the file read these badges in another way, and saving could change who gets in: "+
				"edit the file by hand, and give the rule for them keys = %q", learnt.Template())
		}
		edits = append(edits, options[at])
	}
	return edits, nil
}

// editsAt returns the edits that might serve, the least first.
func (r *Rules) editsAt(position int, learnt RuleSpec, samples []Sample) ([]Edit, error) {
	if position == len(r.rules) {
		return []Edit{r.admission(position, learnt, samples)}, nil
	}
	old := r.rules[position]
	if old.spec.Refuse != nil {
		if len(old.spec.UIDPrefix)+len(old.spec.Facility) > 0 {
			return nil, fmt.Errorf("%s refuses this very badge (%s): teach another badge, or remove that rule first", old.label, *old.spec.Refuse)
		}
		return []Edit{r.admission(position, narrowed(old.spec, learnt), samples)}, nil
	}
	// Such a card stops at the first rule that looks at its frame, whatever that rule's conditions.
	if learnt.Frame == lf.Unrecognized && old.frame == nil {
		return []Edit{r.admission(position, learnt, samples)}, nil
	}
	var edits []Edit
	retyped := old.spec
	retyped.Keys = learnt.Keys
	widens := !old.refusesNoMoreThan(learnt)
	// A rule for any card at all has other kinds to serve, for which nothing shows what the right number is.
	if isWithin(old.spec, learnt) || (old.spec.namesAKind() && !widens) {
		edits = append(edits, Edit{position, Retype, retyped, widens, retypeWords(old, retyped, widens)})
	}
	split := narrowed(old.spec, learnt)
	split.OnRemove = old.spec.OnRemove
	split.Read = old.spec.Read
	split.PIVTrust = old.spec.PIVTrust
	split.RandomUID = old.spec.RandomUID
	// Under another format or frame, the rule's facility codes and UIDs would name other cards.
	otherFormat := len(learnt.Format) > 0 && !slices.ContainsFunc(old.formatNames(), func(name string) bool { return strings.EqualFold(name, learnt.Format[0]) })
	otherFrame := learnt.Frame != "" && !strings.EqualFold(learnt.Frame, old.spec.Frame)
	if (otherFormat || otherFrame) && len(old.spec.Facility)+len(old.spec.UIDPrefix) > 0 {
		return edits, nil
	}
	widens = widens || otherFrame || !slices.Equal(split.Format, old.spec.Format)
	return append(edits, Edit{position, Split, split, widens, splitWords(old, split, widens)}), nil
}

// admission is the edit for cards that are refused now. Where the file goes by facility codes, so does the new rule.
func (r *Rules) admission(position int, spec RuleSpec, samples []Sample) Edit {
	if slices.ContainsFunc(r.rules, func(other *rule) bool { return len(other.spec.Facility) > 0 }) {
		spec.Facility = r.FacilitiesOf(spec, samples)
	}
	words := fmt.Sprintf("%s are refused now. They will be let in, and type %s.", spec.Cards(), spec.Template())
	return Edit{position, Insert, spec, true, words}
}

// FacilitiesOf returns the samples' facility codes as a rule reads them, and none unless every sample has one.
func (r *Rules) FacilitiesOf(rule RuleSpec, samples []Sample) (codes []uint64) {
	rule.Keys = new("{facility}")
	for _, sample := range samples {
		text, _ := r.preview(rule, sample.Card)
		code, err := strconv.ParseUint(text, 10, 63)
		if err != nil {
			return nil
		}
		codes = append(codes, code)
	}
	return distinct(codes)
}

// refusesNoMoreThan reports whether the learnt template fails for every card that this rule's does: it needs all the
// same values, and this one has no filter that can fail.
func (r *rule) refusesNoMoreThan(learnt RuleSpec) bool {
	next, _ := parseTemplate(learnt.Template()) // a faulty one is caught when the edit is tried
	canFail := func(f filter) bool {
		return f.kind.edit == nil && f.kind.print == nil && !strings.HasPrefix(f.kind.usage, "reverse")
	}
	return !slices.ContainsFunc(r.keys, func(s segment) bool {
		return s.value != nil && (slices.ContainsFunc(s.filters, canFail) || !next.uses(func(v *valueKind) bool { return v == s.value }))
	})
}

// works reports whether, after the edits, the samples type what the learnt rule gives.
func (r *Rules) works(edits []Edit, learnt RuleSpec, samples []Sample) bool {
	edited := &Rules{site: r.site, tables: r.tables, judges: r.judges, rules: slices.Clone(r.rules)}
	for _, e := range edits {
		only, err := r.Only(e.Rule)
		switch {
		case err != nil:
			return false
		case e.Action == Retype:
			edited.rules[e.Position] = only.rules[0]
		default:
			edited.rules = slices.Insert(edited.rules, e.Position, only.rules[0])
		}
	}
	return !slices.ContainsFunc(samples, func(sample Sample) bool {
		want, _ := r.preview(learnt, sample.Card)
		result, err := edited.Decide(sample.Card, nil)
		return err != nil || result.Keys.Text() != want
	})
}
