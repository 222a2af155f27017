package search

import (
	"cmp"
	"errors"
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"strings"

	"utrust-agent/internal/card"
	"utrust-agent/internal/sys/numbertext"
)

// Column is one column of another system's badge list.
type Column struct {
	Name  string
	Cells []string
	// HeldAsNumbers is set where a spreadsheet stores the cells as numbers, which have no zeros in front.
	HeldAsNumbers bool
}

// Listing is a rule under which the cards are in a list.
type Listing struct {
	Lesson
	// Column is the index of the column, and Cells has each card's index in it.
	Column int
	Cells  []int
}

// ErrLuck says that the cards are in the list under some rule, but that so few could be there by chance.
var ErrLuck = errors.New("so few cards could be in this list by luck")

// HoldersQuestion is an ErrLuck. The cards are in a column that counts, as badges do, but staff numbers and row numbers
// too. No further card can tell these apart. The Listing holds only if a person confirms that its rows are the
// holders'.
type HoldersQuestion struct{ Listing Listing }

func (*HoldersQuestion) Unwrap() error { return ErrLuck }

func (*HoldersQuestion) Error() string {
	return "the numbers in that column run in sequence, so any badge is in it, and they may be staff or row numbers: " +
		"check that the rows are those of the badges' holders, and if so add --holders-checked"
}

// ColumnChoice says that the cards are in several columns, under different rules or in different rows.
type ColumnChoice struct{ Names []string }

func (c *ColumnChoice) Error() string {
	return fmt.Sprintf(
		"the cards are in the columns %s, which disagree: name the one that should be typed with --column",
		quoteAll(c.Names))
}

const (
	// With this many bits of evidence to spare, fewer than one search in 400 is led astray.
	minEvidence = 12.0
	// missCost is the price of assuming that one card is not in the list.
	missCost = 4.0
	// Past this many cards, more of them will not turn luck into evidence.
	mostListTaps = 12
	// From this many on, cards that are no more in the list than chance has them are taken not to be there.
	fewListTaps = 3
)

// LearnFromList finds the rule and the column under which the cards are in a list. The error is ErrLuck where more
// cards are needed, a *HoldersQuestion, a *Doubt where one card is not in the list, a *ColumnChoice, or else ErrNoRule.
func (r Searcher) LearnFromList(cards []*card.Credential, columns []Column, affixes Affixes) (Listing, error) {
	cards = slices.Clone(cards)
	for i := range cards {
		cards[i] = cards[i].Unwrapped()
	}
	if err := checkListCards(cards); err != nil {
		return Listing{}, err
	}
	matches := r.guesses(cards).matchColumns(columns, affixes)
	var best columnMatch
	if len(matches) > 0 {
		best = slices.MaxFunc(matches, columnMatch.compare)
	}
	unlisted := slices.Index(best.cells, absent)
	// A column that is firm evidence leaves no room for one that is not.
	matches = slices.DeleteFunc(matches, func(m columnMatch) bool { return !m.suffices() || m.firm != best.firm })
	switch {
	case unlisted >= 0 && best.evidence >= minEvidence:
		return Listing{}, doubtf(unlisted,
			"card %d is not in the list, though others are, in the column %q: leave it out, or export the list again%s",
			unlisted+1, columns[best.column].Name, damageIn(columns[best.column:][:1]))
	case len(matches) > 0 && best.firm:
		return r.chooseListing(cards, columns, matches, affixes)
	case len(matches) > 0:
		return Listing{}, r.askForHolders(cards, columns, matches, affixes)
	case best.cells != nil && unlisted < 0 && len(cards) < mostListTaps &&
		(best.evidence > 0 || len(cards) < fewListTaps):
		return Listing{}, fmt.Errorf("%w: add another card%s", ErrLuck, damageIn(columns))
	}
	return Listing{},
		fmt.Errorf("%w: no column holds these cards under any plausible rule: "+
			"check that they are enrolled, and that the export has the card numbers. "+
			"If it holds only numbers that are not on the card, add a column of what `utrust-agent watch` shows, "+
			"and map it with a [[table]] and lookup%s", ErrNoRule, damageIn(columns))
}

func checkListCards(cards []*card.Credential) error {
	if len(cards) == 0 || len(cards) > maxSamples {
		return fmt.Errorf("%d cards: give 1 to %d", len(cards), maxSamples)
	}
	for i, c := range cards {
		if err := checkNotRandom(c, i); err != nil {
			return err
		}
		if slices.ContainsFunc(cards[:i], c.SameAs) {
			return doubtf(i, "card %d was given before: use different cards", i+1)
		}
	}
	return nil
}

var cardHeading = regexp.MustCompile(`(?i)card|badge|token|credential|fob|karte|ausweis|carte|tarjeta`)

// askForHolders asks about one column. Where several have the cards in different rows, the headings may choose.
func (r Searcher) askForHolders(
	cards []*card.Credential, columns []Column, matches []columnMatch, affixes Affixes,
) error {
	if named := slices.DeleteFunc(slices.Clone(matches), func(m columnMatch) bool {
		return !cardHeading.MatchString(columns[m.column].Name)
	}); len(named) > 0 {
		matches = named
	}
	if slices.ContainsFunc(matches, func(m columnMatch) bool { return !slices.Equal(m.cells, matches[0].cells) }) {
		choice := &ColumnChoice{}
		for _, m := range matches {
			choice.Names = append(choice.Names, columns[m.column].Name)
		}
		return choice
	}
	listing, err := r.chooseListing(cards, columns, matches, affixes)
	if err != nil {
		return err
	}
	return &HoldersQuestion{listing}
}

// chooseListing accepts several columns only where they teach the same.
func (r Searcher) chooseListing(
	cards []*card.Credential, columns []Column, proven []columnMatch, affixes Affixes,
) (Listing, error) {
	var listings []Listing
	var names []string
	var failure error
	for _, found := range proven {
		lesson, err := r.learnColumn(cards, columns[found.column], found.cells, affixes)
		if err != nil {
			failure = cmp.Or(failure, fmt.Errorf("the column %q: %w", columns[found.column].Name, err))
			continue
		}
		if !slices.ContainsFunc(listings, func(other Listing) bool { return reflect.DeepEqual(other.Rule, lesson.Rule) }) {
			listings = append(listings, Listing{Lesson: lesson, Column: found.column, Cells: found.cells})
			names = append(names, columns[found.column].Name)
		}
	}
	switch len(listings) {
	case 0:
		return Listing{}, failure
	case 1:
		return listings[0], nil
	}
	return Listing{}, &ColumnChoice{names}
}

// learnColumn learns from the cards' own cells, and lets all the others choose among the rules that fit.
func (r Searcher) learnColumn(cards []*card.Credential, column Column, cells []int, affixes Affixes) (Lesson, error) {
	samples := make([]Sample, len(cards))
	for i, c := range cards {
		samples[i] = Sample{c, column.Cells[cells[i]]}
	}
	s, err := r.newSolver(samples, affixes)
	if err != nil {
		return Lesson{}, err
	}
	s, found := s.searchUngroupedFirst()
	if len(found) == 0 {
		return Lesson{}, s.explainMisfit()
	}
	profile := profileOf(column, affixes, found[0].pieces == 1 && !strings.Contains(found[0].template, "|group"))
	for i := range found {
		found[i] = profile.withoutZerosInFront(s, found[i])
	}
	best, guessed := profile.withUnpaddedBytes(s, profile.bestCandidate(s, found))
	lesson := s.lesson(slices.Concat([]candidate{best}, found), func(rival candidate) bool {
		return profile.prefers(best, rival)
	})
	if guessed {
		lesson.UnfitList = true
		lesson.Open = append(lesson.Open,
			"The list's shorter numbers seem to lack the zero in front of a small byte. "+
				"A badge with such a number would settle it.")
	}
	if uncovered := profile.uncovered(best); uncovered > 0 {
		lesson.UnfitList = true
		lesson.Open = append(lesson.Open, fmt.Sprintf("The rule cannot give %d of the numbers in the list. "+
			"They may be of another kind of badge, or have lost their zeros in a spreadsheet. "+
			"A badge with such a number would settle it.", uncovered))
	}
	// The tapped cards' own cells have lost their zeros too, so they show nothing.
	if profile.zerosLost && best.hasBareNumber() && !lesson.PaddingUnknown {
		lesson.PaddingUnknown = true
		lesson.Open = append(lesson.Open,
			"The padding is not known. Look up a short number in your system, and teach that card with its number.")
	}
	lesson.Notes = append(lesson.Notes, profile.notes(best)...)
	return lesson, nil
}

// damageIn names the columns in which a spreadsheet has rounded numbers, as a sentence to append.
func damageIn(columns []Column) (text string) {
	for _, column := range columns {
		if at := slices.IndexFunc(column.Cells, numbertext.IsRounded); at >= 0 {
			text += ". " + roundedNote(column.Name, column.Cells[at])
		}
	}
	return text
}

func roundedNote(column, example string) string {
	return fmt.Sprintf("A spreadsheet has destroyed numbers in the column %q, such as %s: "+
		"export the list again, and do not save it from a spreadsheet", column, example)
}
