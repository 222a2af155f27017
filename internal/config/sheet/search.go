package sheet

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"utrust-agent/formats"
	"utrust-agent/internal/card"
	"utrust-agent/internal/sys/numbertext"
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
	// KeyColumns are that column and those that continue it, as a [[table]] names them.
	KeyColumns []string
	// Headings has one for each cell of the Rows.
	Headings []string
	// Samples and Rows have an entry for each card.
	Samples []formats.Sample
	Rows    []Row
	// NeedsHolders is set where the column only counts. The rule is then worth nothing unless a person confirms that the
	// rows are the holders'.
	NeedsHolders bool
}

// Find looks for a rule under which every card is in the list. Its errors are those of formats.Rules.LearnFromList, but
// for the question about the holders, which it puts into the Match.
func (s *Search) Find() (Match, error) {
	match, err := s.findIn(s.List)
	if _, needsChoice := errors.AsType[*formats.ColumnChoice](err); err == nil || needsChoice {
		return match, err
	}
	if joined := s.List.joined(); joined != nil {
		return s.findIn(joined)
	}
	return match, err
}

func (s *Search) findIn(list *List) (Match, error) {
	listing, err := s.Rules.LearnFromList(s.Cards, list.Columns, s.Affixes)
	question, needsHolders := errors.AsType[*formats.HoldersQuestion](err)
	if needsHolders {
		listing = question.Listing
	} else if err != nil {
		return Match{}, err
	}
	cells, entries := list.Columns[listing.Column].Cells, list.entries[listing.Column]
	column := entries[listing.Cells[0]].column
	match := Match{Lesson: listing.Lesson, Column: column.name, Headings: column.headings, NeedsHolders: needsHolders}
	for _, entry := range entries {
		if !slices.Contains(match.KeyColumns, entry.column.key) {
			match.KeyColumns = append(match.KeyColumns, entry.column.key)
		}
	}
	for i, cell := range listing.Cells {
		sample := formats.Sample{Card: s.Cards[i], Text: cells[cell]}
		if facility := s.Rules.FacilitiesOf(listing.Rule, []formats.Sample{sample}); len(facility) == 1 {
			cell = ownFacilitysCell(cells, entries, cell, facility[0])
			if cell < 0 {
				return Match{}, fmt.Errorf("%w: the number of card %d is in the list, but under another facility code than the "+
					"card's own, so the list or the card is another site's: export this site's list, or use another card",
					formats.ErrNoRule, i+1)
			}
		}
		match.Samples = append(match.Samples, sample)
		match.Rows = append(match.Rows, *entries[cell].row)
	}
	first, second := findSharedNumber(cells, entries)
	if first != nil && !strings.Contains(match.Rule.Template(), "{facility") {
		match.UnfitList = true
		match.Open = append(match.Open, fmt.Sprintf("Rows %d and %d have one number under different facility codes, so two "+
			"people would type the same. Limit the rule to one facility, or have it type the facility code too.",
			first.Number, second.Number))
	}
	return match, nil
}

// ownFacilitysCell returns the first cell like the given one whose row does not name another facility, or -1.
func ownFacilitysCell(cells []string, entries []listEntry, like int, facility uint64) int {
	for i, entry := range entries {
		decimal, err := strconv.ParseUint(numbertext.Clean(entry.facility), 10, 64)
		// What is not a decimal number may be a building's name.
		if cells[i] == cells[like] && (err != nil || decimal == facility || decimal == 0) {
			return i
		}
	}
	return -1
}

func findSharedNumber(cells []string, entries []listEntry) (first, second *Row) {
	seen := map[string]listEntry{}
	for i, entry := range entries {
		if entry.facility == "" || strings.Trim(cells[i], "0") == "" {
			continue
		}
		if earlier, known := seen[cells[i]]; known && earlier.facility != entry.facility {
			return earlier.row, entry.row
		}
		seen[cells[i]] = entry
	}
	return nil, nil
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
