package sheet

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"utrust-agent/formats"
	"utrust-agent/internal/sys/suggest"
	"utrust-agent/internal/sys/textfile"
)

// Mapping is a lookup table, with the warnings about its file.
type Mapping struct {
	Table    formats.Table
	Warnings []string
}

// NewMapping reads two columns by their headings. Its errors name rows, and never a key, which is a card's number.
func NewMapping(sheets []*Sheet, keyHeading, valueHeading string) (Mapping, error) {
	var found *Sheet
	var headingRow int
	var columns []int
	for _, s := range sheets {
		row, at, err := s.FindHeadings(keyHeading, valueHeading)
		switch {
		case err != nil:
			return Mapping{}, err
		case row < 0:
			continue
		case found != nil:
			return Mapping{}, fmt.Errorf("the sheets %q and %q both have these headings: remove or hide one", found.Name, s.Name)
		}
		found = s
		headingRow = row
		columns = at
	}
	if found == nil {
		return Mapping{}, missingHeading(sheets[0], keyHeading, valueHeading)
	}
	return found.mapping(headingRow, columns[0], columns[1])
}

func missingHeading(s *Sheet, wanted ...string) error {
	headings := s.Headings()
	for _, heading := range wanted {
		if len(headings) > 0 && !slices.ContainsFunc(headings,
			func(other string) bool { return sameHeading(other, heading) }) {
			return fmt.Errorf("no column has the heading %.64q: %s", heading, suggest.Hint(heading, headings))
		}
	}
	return fmt.Errorf("no row has the headings %.64q and %.64q: put them above their columns", wanted[0], wanted[1])
}

func (s *Sheet) mapping(headingRow, keyColumn, valueColumn int) (Mapping, error) {
	headings := s.Rows[headingRow]
	rows := s.Rows[headingRow+1:]
	m := Mapping{Table: make(formats.Table, len(rows))}
	for _, row := range rows {
		key := row.Cell(keyColumn)
		value := row.Cell(valueColumn)
		earlier, repeated := m.Table[key]
		switch {
		case s.separator != "" && row.hasMoreThan(len(headings.Cells)):
			return Mapping{},
				fmt.Errorf("row %d has more cells than there are headings, so its columns may be shifted: "+
					"put quotes round the cell that holds a %q", row.Number, s.separator)
		case key == "" || value == "":
			continue
		case formats.IsRounded(key) || formats.IsRounded(value):
			return Mapping{},
				fmt.Errorf("row %d has a number that a spreadsheet has rounded, in the way of 1.53E+09: "+
					"export the file again, and do not save it from a spreadsheet", row.Number)
		case repeated && earlier != value:
			first := slices.IndexFunc(rows, func(other Row) bool {
				return other.Cell(keyColumn) == key && other.Cell(valueColumn) != ""
			})
			return Mapping{}, fmt.Errorf("rows %d and %d give one key two different values: remove one of them",
				rows[first].Number, row.Number)
		}
		// Copied, so that the table does not keep the rest of each row in memory.
		m.Table[strings.Clone(key)] = strings.Clone(value)
	}
	if len(m.Table) == 0 {
		return Mapping{}, errors.New("no row below the headings has both a key and a value: export the file again")
	}
	last := rows[len(rows)-1]
	if s.OpenEnded && len(last.Cells) < len(headings.Cells) && last.Cell(keyColumn) != "" && last.Cell(valueColumn) != "" {
		return Mapping{}, fmt.Errorf("the last row, %d, is cut short: copy the file again", last.Number)
	}
	m.Warnings = s.warnings(rows, keyColumn, valueColumn)
	return m, nil
}

func (r Row) hasMoreThan(cells int) bool {
	return slices.ContainsFunc(r.Cells[min(cells, len(r.Cells)):], func(cell string) bool { return cell != "" })
}

func (s *Sheet) warnings(rows []Row, keyColumn, valueColumn int) (warnings []string) {
	last := rows[len(rows)-1]
	if s.OpenEnded && max(keyColumn, valueColumn) == len(last.Cells)-1 {
		warnings = append(warnings,
			fmt.Sprintf("the last row, %d, has no line end, so nothing shows that it is whole: check it, and end it with Enter",
				last.Number))
	}
	if s.HeldAsNumbers[keyColumn] || s.HeldAsNumbers[valueColumn] {
		warnings = append(warnings,
			"the workbook holds keys or values as numbers, and so has dropped any zeros in front: "+
				"if they had some, store those columns as text")
	}
	if at := slices.IndexFunc(rows, func(row Row) bool {
		return !textfile.IsASCII(row.Cell(valueColumn))
	}); s.GuessedEncoding && at >= 0 {
		warnings = append(warnings,
			fmt.Sprintf(
				"the file is not UTF-8, so row %d and others are read as Windows-1252: if that is wrong, save the file as UTF-8",
				rows[at].Number))
	}
	return warnings
}
