package main

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"utrust-agent/formats"
	"utrust-agent/internal/card"
	"utrust-agent/internal/logs"
	"utrust-agent/internal/sheet"
)

// matchedRow is where one card is in the list.
type matchedRow struct {
	Card  string   `json:"card"`
	Row   int      `json:"row"`
	Cells []string `json:"cells"`
}

// openList returns no list for no path.
func openList(path, column string) (*sheet.List, error) {
	if path == "" {
		return nil, nil
	}
	content, err := sheet.ReadFile(path)
	if err != nil {
		return nil, usagef("the list cannot be read (%w): check its name", err)
	}
	sheets, err := sheet.Parse(content)
	if err != nil {
		return nil, usagef("%s: %w", path, err)
	}
	list := sheet.NewList(sheets)
	if column == "" {
		return list, nil
	}
	if list, err = list.Only(column); err != nil {
		return nil, usageError{err}
	}
	return list, nil
}

// lookFor finds the cards in the list, and shows their rows.
func (c *course) lookFor(cards []*card.Credential, list *sheet.List) (taught, error) {
	listing, err := c.rules.LearnFromList(cards, list.Columns, c.affixes)
	if err != nil {
		return taught{}, err
	}
	column := list.Columns[listing.Column]
	found := taught{Lesson: listing.Lesson, column: column.Name}
	c.tell("The cards are in the column %q. Check that these are their holders:", column.Name)
	for i, cell := range listing.Cells {
		row := list.Row(listing.Column, cell)
		found.samples = append(found.samples, formats.Sample{Card: cards[i], Text: column.Cells[cell]})
		found.rows = append(found.rows, matchedRow{Card: strings.Join(cards[i].Arguments(), " "), Row: row.Number, Cells: row.Cells})
		c.tell("  card %d is in row %d: %s", i+1, row.Number, logs.Printable(strings.Join(row.Cells, " | ")))
	}
	return found, nil
}

func (c *course) findGivenCards(list *sheet.List) (taught, error) {
	cards, err := parseCards(c.cards)
	if err != nil {
		return taught{}, err
	}
	return c.lookFor(cards, list)
}

// askForListedCards takes taps until a match cannot be luck, and the person knows the holders.
func (c *course) askForListedCards(list *sheet.List) (taught, error) {
	var cards []*card.Credential
	var failure error
	c.tell("Tap a card that is in the list.")
	for {
		tapped, err := c.nextCard(failure != nil)
		if tapped == nil {
			return taught{}, cmp.Or(err, failure)
		}
		cards = append(cards, tapped)
		var found taught
		found, cards, failure = c.lookWithoutStrangers(cards, list)
		if choice, several := errors.AsType[*formats.ColumnChoice](failure); several {
			found, failure = c.askForColumn(choice, cards, list)
		}
		if failure == nil {
			return c.confirmHolders(found)
		}
		c.tell("So far: %s\nTap another card, or press Enter to give up.", logs.Printable(failure.Error()))
	}
}

// lookWithoutStrangers leaves out the cards that cannot help, and returns the rest.
func (c *course) lookWithoutStrangers(cards []*card.Credential, list *sheet.List) (taught, []*card.Credential, error) {
	for {
		found, err := c.lookFor(cards, list)
		doubt, known := errors.AsType[*formats.Doubt](err)
		if !known || doubt.Sample < 0 {
			return found, cards, err
		}
		cards = slices.Delete(cards, doubt.Sample, doubt.Sample+1)
		if len(cards) == 0 {
			return taught{}, nil, err
		}
		c.tell("%s\nThat card is left out.", logs.Printable(err.Error()))
	}
}

func (c *course) askForColumn(choice *formats.ColumnChoice, cards []*card.Credential, list *sheet.List) (taught, error) {
	for {
		name, err := c.person.Ask(fmt.Sprintf("The cards are in the columns %q. Which one should be typed?", choice.Names))
		if err != nil {
			return taught{}, err
		}
		only, err := list.Only(name)
		if err == nil {
			return c.lookFor(cards, only)
		}
		c.tell("%v", err)
	}
}

func (c *course) confirmHolders(found taught) (taught, error) {
	agreed, err := c.person.agrees("Are they?")
	if err == nil && !agreed {
		err = errors.New("no rule is taken from the wrong rows: name the column of card numbers with --column, or run `utrust-agent learn` without a list")
	}
	return found, err
}
