package formats

import (
	"utrust-agent/formats/internal/search"
	"utrust-agent/internal/sys/numbertext"
)

type (
	// Sample is a card, and the text that a rule should give for it.
	Sample = search.Sample
	// Affixes are fixed text before and after every number.
	Affixes = search.Affixes
	// Lesson is a rule that was learnt, and what its samples leave open.
	Lesson = search.Lesson
	// Question asks how the other system writes a number.
	Question = search.Question
	// Doubt is an error that names the sample which is probably wrong.
	Doubt = search.Doubt
	// Ending is the key that follows a learnt number: "enter", "tab" or "none".
	Ending = search.Ending

	// Column is one column of another system's badge list.
	Column = search.Column
	// Listing is a rule under which some cards are in a list, and where they are.
	Listing = search.Listing
	// HoldersQuestion is an ErrLuck with a Listing that holds only if a person confirms its rows.
	HoldersQuestion = search.HoldersQuestion
	// ColumnChoice is an error which says that the cards are in several columns that disagree.
	ColumnChoice = search.ColumnChoice

	// Edit is one change to a list of rules.
	Edit = search.Edit
	// Action is what an Edit does at its position.
	Action = search.Action

	// Description lists the readings of a card, and the formats that fit it.
	Description = search.Description
	// Reading is one number that a system might show for a card, with the rule that gives it.
	Reading = search.Reading
	// Layout is a card's bits with the role of each, under one format.
	Layout = search.Layout
	// Numbers is a card's facility code and number under one format.
	Numbers = search.Numbers
)

const (
	// Retype gives the rule there other keys.
	Retype = search.Retype
	// Split puts a copy of the rule there before it, with narrower conditions and other keys.
	Split = search.Split
	// Insert puts a new rule there.
	Insert = search.Insert
)

var (
	// ErrNoRule says that no plausible rule gives the samples' texts.
	ErrNoRule = search.ErrNoRule
	// ErrLuck says that the cards are in the list under some rule, but that so few could be there by chance.
	ErrLuck = search.ErrLuck
)

// IsRounded reports whether a number is written as a spreadsheet shortens it, as in 1.23E+15.
func IsRounded(text string) bool { return numbertext.IsRounded(text) }

func (r *Rules) searcher() search.Searcher { return search.Searcher{Set: &r.set} }

// Learn finds the simplest rule that gives each sample's text for its card. Where there is none the error is ErrNoRule,
// and a *Doubt if a likely cause is known.
func (r *Rules) Learn(samples []Sample) (Lesson, error) { return r.LearnWith(samples, Affixes{}) }

// LearnWith is Learn for texts that begin and end with the given affixes.
func (r *Rules) LearnWith(samples []Sample, affixes Affixes) (Lesson, error) {
	return r.searcher().LearnWith(samples, affixes)
}

// LearnFromList finds the rule and the column under which the cards are in a list. The error is ErrLuck where more
// cards are needed, a *HoldersQuestion where the column only counts, a *Doubt where one card is not in the list, a
// *ColumnChoice, or else ErrNoRule.
func (r *Rules) LearnFromList(cards []*Card, columns []Column, affixes Affixes) (Listing, error) {
	return r.searcher().LearnFromList(cards, columns, affixes)
}

// Plan returns the edits that make a learnt rule decide for the samples, last position first. It never lets in a card
// of another kind than theirs.
func (r *Rules) Plan(learnt RuleSpec, samples []Sample) ([]Edit, error) {
	return r.searcher().Plan(learnt, samples)
}

// FacilitiesOf returns the samples' facility codes as a rule reads them, and none unless every sample has one.
func (r *Rules) FacilitiesOf(rule RuleSpec, samples []Sample) []uint64 {
	return r.searcher().FacilitiesOf(rule, samples)
}

// Decode returns every plausible reading of a card, under the built-in formats and the site's own.
func (r *Rules) Decode(c *Card) Description { return r.searcher().Decode(c) }

// Choose returns the rule for one of the readings that Decode gave for a card.
func (r *Rules) Choose(c *Card, reading Reading) (RuleSpec, error) {
	return r.searcher().Choose(c, reading)
}

// Numbers returns a card's facility code and number under each format that fits it, or under the common formats alone
// where any of those does.
func (r *Rules) Numbers(c *Card) []Numbers { return r.searcher().Numbers(c) }
