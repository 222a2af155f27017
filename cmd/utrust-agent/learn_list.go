package main

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"utrust-agent/formats"
	"utrust-agent/internal/config/sheet"
	"utrust-agent/internal/sys/logs"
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

// showRows says where the cards are in the list.
func (c *course) showRows(match sheet.Hit) taught {
	found := taught{Lesson: match.Lesson, column: match.Column, samples: match.Samples}
	c.tell("The cards are in the column %q. Check that these are their holders:", match.Column)
	for i, row := range match.Rows {
		found.rows = append(found.rows, matchedRow{Card: strings.Join(match.Samples[i].Card.Arguments(), " "), Row: row.Number, Cells: row.Cells})
		c.tell("  card %d is in row %d: %s", i+1, row.Number, logs.Printable(strings.Join(row.Cells, " | ")))
	}
	return found
}

func (c *course) findGivenCards(list *sheet.List) (taught, error) {
	cards, err := parseCards(c.cards)
	if err != nil {
		return taught{}, err
	}
	match, err := (&sheet.Search{List: list, Rules: c.rules, Affixes: c.affixes, Cards: cards}).Find()
	if err != nil {
		return taught{}, err
	}
	return c.showRows(match), nil
}

// askForListedCards takes taps until a match cannot be luck, and the person knows the holders.
func (c *course) askForListedCards(list *sheet.List) (taught, error) {
	search := sheet.Search{List: list, Rules: c.rules, Affixes: c.affixes}
	var failure error
	c.tell("Tap a card that is in the list.")
	for {
		tapped, err := c.nextCard(failure != nil)
		if tapped == nil {
			return taught{}, cmp.Or(err, failure)
		}
		search.Cards = append(search.Cards, tapped)
		var match sheet.Hit
		match, failure = search.FindWithoutStrangers(func(why error) { c.tell("%s\nThat card is left out.", logs.Printable(why.Error())) })
		if choice, several := errors.AsType[*formats.ColumnChoice](failure); several {
			match, failure = c.askForColumn(choice, search)
		}
		if failure == nil {
			return c.confirmHolders(c.showRows(match))
		}
		c.tell("So far: %s\nTap another card, or press Enter to give up.", logs.Printable(failure.Error()))
	}
}

func (c *course) askForColumn(choice *formats.ColumnChoice, search sheet.Search) (sheet.Hit, error) {
	for {
		name, err := c.person.Ask(fmt.Sprintf("The cards are in the columns %q. Which one should be typed?", choice.Names))
		if err != nil {
			return sheet.Hit{}, err
		}
		only, err := search.List.Only(name)
		if err == nil {
			search.List = only
			return search.Find()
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
