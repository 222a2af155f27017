package sheet

import (
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"

	"utrust-agent/internal/sys/suggest"
)

// Selection says which cells make a table. Each column is named by its heading, or by its number from 1.
type Selection struct {
	Keys  []string
	Value string
	// Where has, for some columns, the texts of which a row must have one to count.
	Where map[string][]string
}

func (s Selection) names() []string {
	return slices.Concat(s.Keys, []string{s.Value}, slices.Sorted(maps.Keys(s.Where)))
}

// region is the rows of one sheet that a table takes, and where its columns are.
type region struct {
	*Sheet
	rows []Row
	// width is how many cells a row should have.
	width int
	// columns are by the Selection's names.
	columns map[string]int
}

var pageName = regexp.MustCompile(`^\pL+ ?\(?(\d+)\)?$`)

// findRegions takes several sheets only if they are the pages of one report. Others may be lists of leavers.
func findRegions(sheets []*Sheet, selection Selection) (regions []region, _ error) {
	for _, s := range sheets {
		found, err := s.findRegion(selection.names())
		if err != nil {
			return nil, err
		}
		if found.Sheet == nil {
			continue
		}
		page := pageName.FindStringSubmatch(s.Name)
		if len(regions) > 0 && (page == nil || page[1] != strconv.Itoa(len(regions)+1)) {
			return nil, fmt.Errorf("the sheets %q and %q both have these columns: remove or hide one", regions[0].Name, s.Name)
		}
		regions = append(regions, found)
	}
	if regions == nil {
		return nil, errors.Join(missingHeading(sheets[0], selection.names()), sheets[0].leftOut)
	}
	return regions, nil
}

// columnNumber returns the index that a name stands for, or -1 for a heading.
func columnNumber(name string) int {
	if number, err := strconv.Atoi(name); err == nil && number >= 1 && number <= maxColumns {
		return number - 1
	}
	return -1
}

// findRegion returns the zero region if the sheet lacks a column. A heading that is a number comes before the number.
func (s *Sheet) findRegion(names []string) (region, error) {
	headings := slices.DeleteFunc(slices.Clone(names), func(name string) bool { return columnNumber(name) >= 0 })
	row, columns, err := s.FindHeadings(names...)
	// In a file without headings, small numbers can be data. Card numbers are longer.
	if len(headings) == 0 && (row != 0 || len(s.Rows) < 2 || len(s.Rows[1].Cell(columns[0])) <= len(names[0])+1) {
		row, err = -1, nil
	} else if row >= 0 {
		headings = names
	} else if err == nil {
		row, columns, err = s.FindHeadings(headings...)
	}
	if err != nil || (row < 0 && len(headings) > 0) {
		return region{}, err
	}
	r := region{Sheet: s, rows: s.Rows[row+1:], width: usualWidth(s.Rows), columns: map[string]int{}}
	if row >= 0 {
		r.width = len(s.Rows[row].Cells)
	}
	for _, name := range names {
		r.columns[name] = columnNumber(name)
		if at := slices.Index(headings, name); at >= 0 {
			r.columns[name] = columns[at]
		}
	}
	return r, nil
}

func usualWidth(rows []Row) (usual int) {
	counts := map[int]int{}
	for _, row := range rows {
		counts[len(row.Cells)]++
		if counts[len(row.Cells)] > counts[usual] {
			usual = len(row.Cells)
		}
	}
	return usual
}

func missingHeading(s *Sheet, wanted []string) error {
	headings := s.Headings()
	for _, heading := range wanted {
		if len(headings) > 0 && columnNumber(heading) < 0 &&
			!slices.ContainsFunc(headings, func(other string) bool { return sameHeading(other, heading) }) {
			return fmt.Errorf("no column has the heading %.64q: %s", heading, suggest.Hint(heading, headings))
		}
	}
	return fmt.Errorf("no row has the headings %.64q: put them above their columns, or give the columns' numbers, "+
		"as in key = 2", wanted)
}

// counts reports whether a row passes the Selection's Where.
func (r region) counts(row Row, where map[string][]string) bool {
	for name, texts := range where {
		if !slices.ContainsFunc(texts, func(text string) bool { return sameHeading(text, row.Cell(r.columns[name])) }) {
			return false
		}
	}
	return true
}
