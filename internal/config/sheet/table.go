package sheet

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"utrust-agent/formats"
	"utrust-agent/internal/sys/numbertext"
	"utrust-agent/internal/sys/textfile"
)

// Mapping is a lookup table, with what there is to say of its file.
type Mapping struct {
	Table formats.Table
	// Rows counts those below the headings, and Usable those that some card types.
	Rows, Usable int
	// LastRowRefused is set where that row may be cut short.
	LastRowRefused bool
	Warnings       []string
}

// entry is one card in one row. Its value is empty where the row does not count or is in doubt.
type entry struct {
	// row numbers the rows of all regions, and line is the one that a person sees.
	row, line int
	// keys are the number as it is written and as a workbook stores it, and then the loose keys of both.
	keys  [4]string
	value string
}

const exactKeys = 2

// The doubts about a row. Each refuses that row's cards.
const (
	doubtShifted = "has more cells than the others, so its columns may be shifted: " +
		"put quotes round a cell that holds the separator"
	doubtRounded = "has a number that a spreadsheet has rounded, in the way of 1.53E+09: " +
		"export the file again, and do not save it from a spreadsheet"
	doubtGarbled  = "has a value in an unknown encoding: save the file as UTF-8"
	doubtCut      = "is the last, and looks cut short: copy the file again, or end the row with Enter"
	doubtConflict = "has a key to which another row gives a different value: remove one of them, or choose rows with where"
)

type tableBuilder struct {
	Selection
	earlier formats.Table
	entries []entry
	// doubts has the lines of each doubt.
	doubts map[string][]int
	Mapping
}

// NewMapping makes a table. Its messages name rows, and never a key, which is a card's number.
// Earlier is nil unless the file may have been cut short. Its last row then counts only if that table agrees.
func NewMapping(sheets []*Sheet, selection Selection, earlier formats.Table) (Mapping, error) {
	regions, err := findRegions(sheets, selection)
	if err != nil {
		return Mapping{}, err
	}
	b := &tableBuilder{Selection: selection, earlier: earlier, doubts: map[string][]int{}}
	for _, r := range regions {
		b.addRegion(r)
	}
	b.fillTable()
	for _, doubt := range []string{doubtConflict, doubtShifted, doubtRounded, doubtGarbled, doubtCut} {
		if lines := slices.Compact(b.doubts[doubt]); lines != nil {
			b.Warnings = append(b.Warnings, fmt.Sprintf("%s cannot be used, since it %s", nameRows(lines), doubt))
		}
	}
	switch {
	case b.Usable > 0:
		return b.Mapping, nil
	case len(b.doubts) > 0:
		return Mapping{}, errors.New("the table would be empty: " + b.Warnings[len(b.Warnings)-1])
	case len(selection.Where) > 0 && len(b.entries) > 0:
		return Mapping{}, errors.New("no row with a key and a value has what where asks for: compare that with the file")
	}
	return Mapping{}, errors.New("no row below the headings has both a key and a value: export the file again")
}

func nameRows(lines []int) string {
	const mostNamed = 5
	named := strings.Trim(strings.ReplaceAll(fmt.Sprint(lines[:min(len(lines), mostNamed)]), " ", ", "), "[]")
	switch {
	case len(lines) == 1:
		return "row " + named
	case len(lines) > mostNamed:
		return fmt.Sprintf("each of the rows %s and %d more", named, len(lines)-mostNamed)
	}
	return "each of the rows " + named
}

func (b *tableBuilder) addRegion(r region) {
	columns := make([]cardColumn, len(b.Keys))
	for i, name := range b.Keys {
		columns[i] = studyColumn(r.rows, r.columns[name])
	}
	for i, row := range r.rows {
		b.Rows++
		first := len(b.entries)
		for k, name := range b.Keys {
			b.addCards(r, row, r.columns[name], columns[k])
		}
		entries := b.entries[first:]
		value := row.Cell(r.columns[b.Value])
		if len(entries) == 0 || isBlank(value) || !r.counts(row, b.Where) {
			continue
		}
		// Exports put an apostrophe before a number, so that a spreadsheet keeps its zeros.
		number, shielded := strings.CutPrefix(value, "'")
		if shielded && looksLikeNumber(number) && !strings.HasSuffix(number, "'") {
			value = number
		}
		if doubt := b.doubtAbout(r, i, entries, value); doubt != "" {
			b.doubts[doubt] = append(b.doubts[doubt], row.Number)
			b.LastRowRefused = doubt == doubtCut
			continue
		}
		// Copied, so that the table does not keep the rest of each row in memory.
		value = strings.Clone(value)
		for k := range entries {
			entries[k].value = value
		}
	}
	b.warnOf(r)
}

func (b *tableBuilder) addCards(r region, row Row, at int, column cardColumn) {
	cell := row.Cell(at)
	numbers := column.cards(cell)
	if len(numbers) > 0 && numbers[0] != cell {
		numbers = append(numbers, cell) // a tag's text may hold a separator
	}
	stored := r.stored[place{row.Number, at}]
	for _, number := range numbers {
		b.entries = append(b.entries, entry{row: b.Rows, line: row.Number, keys: [4]string{
			strings.Clone(number), stored, numbertext.LooseKey(column.cleaned(number)), numbertext.LooseKey(stored),
		}})
	}
}

func (b *tableBuilder) doubtAbout(r region, index int, entries []entry, value string) string {
	row := r.rows[index]
	isNew := func(e entry) bool { return b.earlier != nil && b.earlier[e.keys[0]] != value }
	switch {
	case r.separator != "" && strings.Join(row.Cells[min(r.width, len(row.Cells)):], "") != "":
		return doubtShifted
	case numbertext.IsRounded(value) ||
		!slices.ContainsFunc(entries, func(e entry) bool { return !numbertext.IsRounded(e.keys[0]) }):
		return doubtRounded
	case r.garbled && !textfile.IsASCII(value):
		return doubtGarbled
	case r.OpenEnded && index == len(r.rows)-1 && (len(row.Cells) < r.width || slices.ContainsFunc(entries, isNew)):
		return doubtCut
	}
	return ""
}

// fillTable gives a key no value where its rows disagree. A row that has no value still holds its exact keys, so that
// its card does not find another's by a loose one.
func (b *tableBuilder) fillTable() {
	b.Table = make(formats.Table, 2*len(b.entries))
	disputed := map[string]bool{}
	for _, e := range b.entries {
		for i, key := range e.keys {
			known, listed := b.Table[key]
			switch {
			case key == "" || disputed[key] || (e.value == "" && (listed || i >= exactKeys)):
			case known == "":
				b.Table[key] = e.value
			case known != e.value:
				b.Table[key], disputed[key] = "", true
			}
		}
	}
	counted := 0
	for _, e := range b.entries {
		switch {
		case e.value == "":
		case !disputed[e.keys[0]] && e.row > counted:
			b.Usable, counted = b.Usable+1, e.row
		case disputed[e.keys[0]] && strings.Trim(e.keys[0], "0") != "": // zero is how some systems say "no card"
			b.doubts[doubtConflict] = append(b.doubts[doubtConflict], e.line)
		}
	}
}

func (b *tableBuilder) warnOf(r region) {
	warn := func(format string, arguments ...any) {
		b.Warnings = append(b.Warnings, fmt.Sprintf(format, arguments...))
	}
	value := r.columns[b.Value]
	if last := r.Rows[len(r.Rows)-1]; r.OpenEnded && !b.LastRowRefused &&
		slices.ContainsFunc(b.names(), func(name string) bool { return r.columns[name] == len(last.Cells)-1 }) {
		warn("the last row, %d, has no line end, so nothing shows that it is whole: check it, and end it with Enter",
			last.Number)
	}
	if r.HeldAsNumbers[value] {
		warn("the workbook holds the values as numbers, and so has dropped any zeros in front: " +
			"if they had some, store that column as text")
	}
	if at := slices.IndexFunc(r.rows, func(row Row) bool { return row.Hidden && r.counts(row, b.Where) }); at >= 0 {
		warn("hidden rows count too, such as row %d: if a filter hides lost cards, choose the rows with where",
			r.rows[at].Number)
	}
	at := slices.IndexFunc(r.rows, func(row Row) bool { return !textfile.IsASCII(row.Cell(value)) })
	if r.GuessedEncoding && at >= 0 {
		warn("the file is not UTF-8, so row %d and others are read as Windows-1252: if that is wrong, save the file as UTF-8",
			r.rows[at].Number)
	}
}
