// Package sheet reads the lists that other systems export, as people save them: CSV, TSV, a bare list, or .xlsx.
// Every cell comes out as text.
package sheet

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"unicode"
)

// Limits on a file, above the size of any one site's badge list.
const (
	MaxSize    = 32 << 20
	MaxRows    = 250_000
	maxColumns = 256
	maxCells   = 4_000_000
)

// Sheet is one grid of cells.
type Sheet struct {
	// Name is empty for a text file.
	Name string
	// Rows leaves out those that are empty.
	Rows []Row
	// HeldAsNumbers marks the columns in which a workbook stores numbers, which have no zeros in front.
	HeldAsNumbers map[int]bool
	// GuessedEncoding is set for text that was taken for Windows-1252.
	GuessedEncoding bool
	// OpenEnded is set for text whose last line has no end, as when a file is cut short.
	OpenEnded bool
	// separator is what stood between the cells of a text file.
	separator string
	// garbled is set for text whose encoding is unknown, so that only its ASCII can be trusted.
	garbled bool
	// stored has the numbers of a workbook that a format shows otherwise.
	stored map[place]string
	// leftOut says why another sheet of the workbook was not read, if one was not.
	leftOut error
}

// Row is one line of a sheet.
type Row struct {
	// Number counts from 1, as an editor or a spreadsheet shows it.
	Number int
	Cells  []string
	// Hidden is set where a workbook does not show the row, as under a filter.
	Hidden bool
}

// Cell returns the text in a column, which a short row lacks.
func (r Row) Cell(column int) string {
	if column >= len(r.Cells) {
		return ""
	}
	return r.Cells[column]
}

var (
	errTooLarge = fmt.Errorf("the file is larger than %d MiB: export only the columns that are needed", MaxSize>>20)
	errTooLong  = fmt.Errorf(
		"the file has more than %d rows or %d cells: export only the active badges, and the columns that are needed", MaxRows,
		maxCells)
	errTooWide = fmt.Errorf("more than %d columns: export only those that are needed", maxColumns)
)

func errWideRow(number int) error { return fmt.Errorf("row %d has %w", number, errTooWide) }

// ReadFile returns a file's content, but never much more than MaxSize of it.
func ReadFile(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close() //nolint:errcheck // only ever read
	return io.ReadAll(io.LimitReader(file, MaxSize+1))
}

// IsWorkbook reports whether the content begins as an .xlsx file does.
func IsWorkbook(content []byte) bool { return bytes.HasPrefix(content, []byte("PK\x03\x04")) }

// Parse returns a text file's one sheet, or a workbook's visible ones. At least one has a row.
func Parse(content []byte) (sheets []*Sheet, err error) {
	switch {
	case len(content) > MaxSize:
		return nil, errTooLarge
	case bytes.HasPrefix(content, []byte("\xD0\xCF\x11\xE0")):
		return nil,
			errors.New("this is an old .xls workbook, or one with a password: save it as .xlsx or CSV, without a password")
	case bytes.HasPrefix(content, []byte("%PDF-")):
		return nil, errors.New("this is a PDF, whose columns cannot be read: export the list as CSV or .xlsx")
	case IsWorkbook(content):
		sheets, err = parseWorkbook(content)
	default:
		sheets, err = parseText(content)
	}
	sheets = slices.DeleteFunc(sheets, func(s *Sheet) bool { return len(s.Rows) == 0 })
	if err == nil && len(sheets) == 0 {
		return nil, errors.New("the file is empty: export it again")
	}
	return sheets, err
}

// cellBudget counts what a file has taken of the limits.
type cellBudget struct{ rows, cells int }

// add appends a row to a sheet, unless it is empty.
func (t *cellBudget) add(s *Sheet, number int, cells []string) error {
	for i, cell := range cells {
		cells[i] = trimCell(cell)
	}
	if !slices.ContainsFunc(cells, func(cell string) bool { return cell != "" }) {
		return nil
	}
	t.rows++
	t.cells += len(cells)
	if t.rows > MaxRows || t.cells > maxCells {
		return errTooLong
	}
	if len(cells) > maxColumns {
		return errWideRow(number)
	}
	s.Rows = append(s.Rows, Row{Number: number, Cells: cells})
	return nil
}

// trimCell drops what is invisible at either end, and the ="..." in which exports shield a number from spreadsheets.
func trimCell(cell string) string {
	cell = strings.TrimFunc(cell, func(r rune) bool {
		return unicode.IsSpace(r) || (r > unicode.MaxASCII && unicode.Is(unicode.Cf, r))
	})
	if len(cell) >= 3 && strings.HasPrefix(cell, `="`) && strings.HasSuffix(cell, `"`) {
		return cell[2 : len(cell)-1]
	}
	return cell
}
