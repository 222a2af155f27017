package sheet

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"utrust-agent/formats"
	"utrust-agent/internal/sys/suggest"
)

// List is a badge list as the columns that a rule can be learnt from.
type List struct {
	Columns []formats.Column
	// rows has, for each column, the row of each of its cells.
	rows [][]Row
}

// Row returns the whole row that a cell of a column stands in.
func (l *List) Row(column, cell int) Row { return l.rows[column][cell] }

// NewList takes the columns of all the sheets.
func NewList(sheets []*Sheet) *List {
	l := &List{}
	for _, s := range sheets {
		l.addSheet(s, len(sheets) > 1)
	}
	return l
}

func (l *List) addSheet(s *Sheet, amongOthers bool) {
	var headings Row
	at := s.HeadingRow()
	if at >= 0 {
		headings = s.Rows[at]
	}
	rows := s.Rows[at+1:]
	add := func(name string, heldAsNumbers bool, cell func(Row) string) {
		if amongOthers {
			name = s.Name + ": " + name
		}
		column := formats.Column{Name: name, Cells: make([]string, len(rows)), HeldAsNumbers: heldAsNumbers}
		for i, row := range rows {
			column.Cells[i] = cell(row)
		}
		l.Columns = append(l.Columns, column)
		l.rows = append(l.rows, rows)
	}
	width := 0
	onlyNumbers := true
	for _, row := range rows {
		width = max(width, len(row.Cells))
		onlyNumbers = onlyNumbers &&
			(row.Number == 1 || !slices.ContainsFunc(row.Cells, func(cell string) bool { return !looksLikeNumber(cell) }))
	}
	// In a bare list, the comma of 116,23152 may be part of the number.
	if at < 0 && width > 1 && onlyNumbers && s.separator == "," {
		add("whole line", false, func(row Row) string { return strings.Join(row.Cells, ",") })
	}
	for column := range width {
		name := cmp.Or(headings.Cell(column), fmt.Sprint("column ", column+1))
		add(name, s.HeldAsNumbers[column], func(row Row) string { return row.Cell(column) })
	}
}

// Only returns the list with just the named column. A column without a heading goes by its number.
func (l *List) Only(name string) (*List, error) {
	only := &List{}
	var names []string
	for i, column := range l.Columns {
		names = append(names, column.Name)
		_, heading, _ := strings.Cut(column.Name, ": ")
		if sameHeading(column.Name, name) || sameHeading(heading, name) || column.Name == "column "+name {
			only.Columns = append(only.Columns, column)
			only.rows = append(only.rows, l.rows[i])
		}
	}
	if only.Columns == nil {
		return nil, fmt.Errorf("the list has no column %.64q: %s", name, suggest.Hint(name, names))
	}
	return only, nil
}
