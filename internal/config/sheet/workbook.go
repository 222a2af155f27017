package sheet

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/xuri/excelize/v2"
)

// A workbook is surveyed before excelize reads it. excelize loads whole parts into memory, passes over what is damaged,
// and does not tell a number from text while it reads rows.

func parseWorkbook(content []byte) (sheets []*Sheet, err error) {
	defer func() {
		if crash := recover(); crash != nil { // excelize trusts a workbook's indexes
			sheets, err = nil, errDamaged(fmt.Errorf("%v", crash))
		}
	}()
	sheets, err = readWorkbook(content)
	if err != nil && !errors.Is(err, errTooLong) && !errors.Is(err, errTooWide) && !errors.Is(err, errOpenDocument) {
		return nil, errDamaged(err)
	}
	return sheets, err
}

func errDamaged(err error) error {
	return fmt.Errorf("this is not a whole .xlsx workbook (%w): copy it again, or save it as .xlsx or CSV", err)
}

func readWorkbook(content []byte) (sheets []*Sheet, _ error) {
	book, err := openPackage(content)
	if err != nil {
		return nil, err
	}
	surveys, leftOut, err := book.survey()
	if err != nil {
		return nil, err
	}
	repacked, err := book.repack()
	if err != nil {
		return nil, err
	}
	// With the two limits equal, excelize writes no card numbers to temporary files.
	file, err := excelize.OpenReader(bytes.NewReader(repacked),
		excelize.Options{UnzipSizeLimit: 2 * maxUnpacked, UnzipXMLSizeLimit: 2 * maxUnpacked})
	if err != nil {
		return nil, err
	}
	defer file.Close() //nolint:errcheck // only ever read
	var taken cellBudget
	formats := book.styles.numberFormats()
	for i, part := range book.sheets {
		s := &Sheet{Name: part.name, HeldAsNumbers: map[int]bool{}, leftOut: leftOut}
		if err := s.read(file, sheetAlias(i), surveys[i], formats, &taken); err != nil {
			return nil, err
		}
		if err := s.fillMerged(surveys[i].merged, &taken); err != nil {
			return nil, err
		}
		sheets = append(sheets, s)
	}
	return sheets, nil
}

func (s *Sheet) read(
	file *excelize.File, name string, survey sheetSurvey, formats map[int]numberFormat,
	taken *cellBudget,
) error {
	rows, err := file.Rows(name)
	if err != nil {
		return err
	}
	for number := 1; number <= survey.lastRow && rows.Next(); number++ {
		cells, err := rows.Columns()
		if err != nil {
			return err
		}
		for _, cell := range survey.numbers[number] {
			column := int(cell.column)
			cells = append(cells, make([]string, max(0, column+1-len(cells)))...)
			cells[column] = s.numberText(number, cell, cells[column], formats[int(cell.style)])
		}
		for len(cells) > 0 && cells[len(cells)-1] == "" { // as formulas that give nothing do
			cells = cells[:len(cells)-1]
		}
		before := len(s.Rows)
		if err := taken.add(s, number, cells); err != nil {
			return err
		}
		if len(s.Rows) > before && survey.hidden[number] {
			s.Rows[before].Hidden = true
		}
	}
	return rows.Close()
}

// A spreadsheet keeps this many digits of a number, and turns the rest into zeros.
const keptDigits = 15

func (s *Sheet) numberText(row int, cell numberCell, shown string, format numberFormat) string {
	stored := strconv.FormatFloat(cell.value, 'f', -1, 64)
	switch {
	case math.IsNaN(cell.value):
		return ""
	case math.Abs(cell.value) >= math.Pow10(keptDigits):
		return strconv.FormatFloat(cell.value, 'E', -1, 64)
	case format.onlyDecorates:
		shown = stored
	}
	if shown == stored && (format.onlyDecorates || !format.keepsZeros) {
		s.HeldAsNumbers[int(cell.column)] = true
	}
	if shown != stored {
		if s.stored == nil {
			s.stored = map[place]string{}
		}
		s.stored[place{row, int(cell.column)}] = stored
	}
	return shown
}

// fillMerged gives the text of a merged cell to each of its rows.
func (s *Sheet) fillMerged(merged []mergedRange, taken *cellBudget) error {
	for _, m := range merged {
		first, found := slices.BinarySearchFunc(s.Rows, m.row, func(r Row, number int) int {
			return cmp.Compare(r.Number, number)
		})
		if !found || s.Rows[first].Cell(m.column) == "" {
			continue
		}
		for i := first + 1; i < len(s.Rows) && s.Rows[i].Number <= m.lastRow; i++ {
			missing := max(0, m.column+1-len(s.Rows[i].Cells))
			taken.cells += max(1, missing)
			if taken.cells > maxCells {
				return errTooLong
			}
			s.Rows[i].Cells = append(s.Rows[i].Cells, make([]string, missing)...)
			s.Rows[i].Cells[m.column] = s.Rows[first].Cells[m.column]
		}
	}
	return nil
}
