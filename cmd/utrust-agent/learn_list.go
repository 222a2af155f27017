package main

import (
	"strings"

	"utrust-agent/internal/config/sheet"
	"utrust-agent/internal/learn/terminal"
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

func matchedRows(match sheet.Hit) (rows []matchedRow) {
	for i, row := range match.Rows {
		rows = append(rows, matchedRow{Card: strings.Join(match.Samples[i].Card.Arguments(), " "), Row: row.Number, Cells: row.Cells})
	}
	return rows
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
	c.tell("%s", terminal.DescribeMatch(match))
	return taught{Lesson: match.Lesson, samples: match.Samples, match: match}, nil
}
