package main

import (
	"strings"

	"utrust-agent/formats"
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

func matchedRows(match sheet.Match) (rows []matchedRow) {
	for i, row := range match.Rows {
		rows = append(rows, matchedRow{
			Card: strings.Join(match.Samples[i].Card.Arguments(), " "), Row: row.Number, Cells: row.Cells,
		})
	}
	return rows
}

func (c *learnCmd) findGivenCards(list *sheet.List) (learnResult, error) {
	cards, err := parseCards(c.cards)
	if err != nil {
		return learnResult{}, err
	}
	match, err := (&sheet.Search{List: list, Rules: c.rules, Affixes: c.affixes, Cards: cards}).Find()
	if err != nil {
		return learnResult{}, err
	}
	c.printErr("%s", terminal.DescribeMatch(match))
	if match.NeedsHolders && !c.holdersChecked {
		return learnResult{}, &formats.HoldersQuestion{}
	}
	return learnResult{Lesson: match.Lesson, samples: match.Samples, match: match}, nil
}
