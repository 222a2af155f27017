package sheet

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"utrust-agent/formats"
	"utrust-agent/internal/sys/suggest"
)

// List is a badge list as the columns that a rule can be learnt from. A cell with several cards has an entry for each.
type List struct {
	Columns []formats.Column
	// Rows counts those below the headings.
	Rows int
	// entries has, for each column, where each of its cells comes from.
	entries [][]listEntry
	// headings are the columns' own, without the sheet's name.
	headings []string
}

type listEntry struct {
	row *Row
	// facility is the row's cell in the column of facility codes, if there is one.
	facility string
	column   *listColumn
}

// listColumn is where a column stands in its sheet.
type listColumn struct {
	name string
	// key names it as a [[table]] does, and headings are those of all the sheet's columns.
	key      string
	headings []string
}

// NewList takes the columns of all the sheets.
func NewList(sheets []*Sheet) *List {
	l := &List{}
	for _, s := range sheets {
		l.addSheet(s, len(sheets) > 1)
	}
	return l
}

var facilityHeading = regexp.MustCompile(`(?i)^(?:card )?(?:(?:facility|site|fac\.?)[ _]?code|facility|fc)$`)

func (l *List) addSheet(s *Sheet, amongOthers bool) {
	var headings Row
	at := s.HeadingRow()
	if at >= 0 {
		headings = s.Rows[at]
	}
	rows := s.Rows[at+1:]
	facilities := slices.IndexFunc(headings.Cells, facilityHeading.MatchString)
	l.Rows += len(rows)
	var names []string
	add := func(heading string, heldAsNumbers bool, cards func(Row) []string) {
		column := formats.Column{Name: heading, HeldAsNumbers: heldAsNumbers}
		if amongOthers {
			column.Name = s.Name + ": " + heading
		}
		var entries []listEntry
		place := &listColumn{name: column.Name, key: TableColumn(heading), headings: names}
		for i, row := range rows {
			entry := listEntry{row: &rows[i], column: place}
			if facilities >= 0 {
				entry.facility = row.Cell(facilities)
			}
			for _, number := range cards(row) {
				column.Cells, entries = append(column.Cells, number), append(entries, entry)
			}
		}
		l.add(column, entries, heading)
	}
	width := 0
	onlyNumbers := true
	for _, row := range rows {
		width = max(width, len(row.Cells))
		onlyNumbers = onlyNumbers &&
			(row.Number == 1 || !slices.ContainsFunc(row.Cells, func(cell string) bool { return !looksLikeNumber(cell) }))
	}
	for column := range width {
		names = append(names, cmp.Or(headings.Cell(column), fmt.Sprint("column ", column+1)))
	}
	// In a bare list, the comma of 116,23152 may be part of the number.
	if at < 0 && width > 1 && onlyNumbers && s.separator == "," {
		add("whole line", false, func(row Row) []string { return []string{strings.Join(row.Cells, ",")} })
	}
	for column, name := range names {
		written := studyColumn(rows, column)
		add(name, s.HeldAsNumbers[column], func(row Row) []string { return written.cards(row.Cell(column)) })
	}
}

func (l *List) add(column formats.Column, entries []listEntry, heading string) {
	l.Columns, l.entries, l.headings = append(l.Columns, column), append(l.entries, entries), append(l.headings, heading)
}

var ordinals = regexp.MustCompile(`(?i)primary|secondary|first|second|third|alternat\w+|additional|other|[\d\W]`)

// joined returns the list with the columns that continue one another as one: those of one heading on several sheets,
// and such as Primary Card and Secondary Card. It is nil where there are none.
func (l *List) joined() *List {
	joined := &List{}
	for i, column := range l.Columns {
		stem := strings.ToLower(ordinals.ReplaceAllString(l.headings[i], ""))
		if stem == "" || stem == "column" {
			stem = l.headings[i]
		}
		at := slices.Index(joined.headings, stem)
		if at < 0 {
			joined.add(column, l.entries[i], stem)
			continue
		}
		joined.Columns[at].Cells = slices.Concat(joined.Columns[at].Cells, column.Cells)
		joined.entries[at] = slices.Concat(joined.entries[at], l.entries[i])
	}
	if len(joined.Columns) == len(l.Columns) {
		return nil
	}
	return joined
}

// Only returns the list with just the named column. A column without a heading goes by its number.
func (l *List) Only(name string) (*List, error) {
	only := &List{}
	var names []string
	for i, column := range l.Columns {
		names = append(names, column.Name)
		_, heading, _ := strings.Cut(column.Name, ": ")
		if sameHeading(column.Name, name) || sameHeading(heading, name) || column.Name == "column "+name {
			only.add(column, l.entries[i], l.headings[i])
		}
	}
	if only.Columns == nil {
		return nil, fmt.Errorf("the list has no column %.64q: %s", name, suggest.Hint(name, names))
	}
	return only, nil
}

// Without returns the list without the columns of a match.
func (l *List) Without(match Match) *List {
	rest := &List{}
	for i, column := range l.Columns {
		if !slices.Contains(match.KeyColumns, TableColumn(l.headings[i])) {
			rest.add(column, l.entries[i], l.headings[i])
		}
	}
	return rest
}

// TableColumn returns how a [[table]] names a list's column: by its heading or, without one, by its number.
func TableColumn(heading string) string {
	if number, isUnnamed := strings.CutPrefix(heading, "column "); isUnnamed && columnNumber(number) >= 0 {
		return number
	}
	return heading
}
