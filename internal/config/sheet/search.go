package sheet

import (
	"errors"
	"slices"

	"utrust-agent/formats"
	"utrust-agent/internal/card"
)

// Search looks for cards in a list, as they are tapped one after another.
type Search struct {
	List    *List
	Rules   *formats.Rules
	Affixes formats.Affixes
	Cards   []*card.Credential
}

// Match is the rule under which the cards are in the list, and where they are.
type Match struct {
	formats.Lesson
	Column string
	// Samples and Rows have an entry for each card.
	Samples []formats.Sample
	Rows    []Row
}

// Find looks for a rule under which every card is in the list. Its errors are those of formats.Rules.LearnFromList.
func (s *Search) Find() (Match, error) {
	listing, err := s.Rules.LearnFromList(s.Cards, s.List.Columns, s.Affixes)
	if err != nil {
		return Match{}, err
	}
	column := s.List.Columns[listing.Column]
	match := Match{Lesson: listing.Lesson, Column: column.Name}
	for i, cell := range listing.Cells {
		match.Samples = append(match.Samples, formats.Sample{Card: s.Cards[i], Text: column.Cells[cell]})
		match.Rows = append(match.Rows, s.List.Row(listing.Column, cell))
	}
	return match, nil
}

// FindSkippingUnlisted is Find, but drops cards that are not in the list. It calls leftOut for each, while others
// remain.
func (s *Search) FindSkippingUnlisted(leftOut func(why error)) (Match, error) {
	for {
		match, err := s.Find()
		doubt, known := errors.AsType[*formats.Doubt](err)
		if !known || doubt.Sample < 0 {
			return match, err
		}
		s.Cards = slices.Delete(slices.Clone(s.Cards), doubt.Sample, doubt.Sample+1)
		if len(s.Cards) == 0 {
			return Match{}, err
		}
		leftOut(err)
	}
}
