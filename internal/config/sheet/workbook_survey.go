package sheet

import (
	"archive/zip"
	"bufio"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"
)

// sheetSurvey is what excelize does not tell of a sheet while it reads its rows.
type sheetSurvey struct {
	// numbers are the cells that hold one, by row. An error such as #N/A is NaN.
	numbers map[int][]numberCell
	hidden  map[int]bool
	merged  []mergedRange
	// lastRow is the last one with a value.
	lastRow int
}

type numberCell struct {
	column, style int32
	value         float64
}

// place is a cell's row, counted from 1, and its column, from 0.
type place struct{ row, column int }

type mergedRange struct {
	place
	lastRow int
}

// survey holds the limits without keeping any text. It drops the sheets that are too wide, and says so in leftOut.
func (b *bookPackage) survey() (surveys []sheetSurvey, leftOut, _ error) {
	var unpacked uint64
	for _, file := range append(b.sheetFiles(), b.strings) {
		if file != nil {
			unpacked += min(file.UncompressedSize64, maxUnpacked+1)
		}
	}
	if unpacked > maxUnpacked {
		return nil, nil, errTooLong
	}
	// A text takes two elements, or more if it is formatted.
	if err := countElements(b.strings, 2*maxCells); err != nil {
		return nil, nil, err
	}
	var taken cellBudget
	var kept []sheetPart
	for _, part := range b.sheets {
		s := surveyor{sheetSurvey: sheetSurvey{numbers: map[int][]numberCell{}, hidden: map[int]bool{}}, taken: taken}
		switch err := eachToken(part.file, s.take); {
		case errors.Is(err, errTooWide):
			leftOut = fmt.Errorf("in the sheet %q, %w", part.name, err)
		case err != nil:
			return nil, nil, err
		default:
			kept, surveys, taken = append(kept, part), append(surveys, s.sheetSurvey), s.taken
		}
	}
	b.sheets = kept
	if taken.rows == 0 {
		return surveys, nil, leftOut
	}
	return surveys, leftOut, nil
}

func (b *bookPackage) sheetFiles() (files []*zip.File) {
	for _, part := range b.sheets {
		files = append(files, part.file)
	}
	return files
}

// eachToken reads to the end of the part, so that the archive's checksum is checked.
func eachToken(file *zip.File, take func(xml.Token) error) error {
	return withPart(file, func(text *bufio.Reader) error {
		const longestToken = 1 << 20 // a spreadsheet's cell holds 32,767 characters
		limited := &io.LimitedReader{R: text}
		for decoder := xml.NewDecoder(limited); ; {
			limited.N = longestToken
			token, err := decoder.RawToken()
			if limited.N <= 0 {
				return errors.New("it has a text that is longer than any cell")
			}
			if errors.Is(err, io.EOF) {
				return nil
			}
			if err == nil {
				err = take(token)
			}
			if err != nil {
				return err
			}
		}
	})
}

func countElements(file *zip.File, most int) error {
	if file == nil {
		return nil
	}
	return eachToken(file, func(token xml.Token) error {
		if _, begins := token.(xml.StartElement); begins {
			most--
		}
		if most < 0 {
			return errTooLong
		}
		return nil
	})
}

// surveyor follows a sheet's XML. Rows and cells without a reference come next in order.
type surveyor struct {
	sheetSurvey
	taken cellBudget
	at    place
	// width is that of the row so far, up to its last value.
	width int
	// kind and style are the cell's. inValue is set within its value, whose text is kept for a number.
	kind     string
	style    int
	inValue  bool
	hasValue bool
	number   []byte
}

func attribute(element xml.StartElement, name string) string {
	for _, a := range element.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

func (s *surveyor) take(token xml.Token) error {
	switch token := token.(type) {
	case xml.StartElement:
		s.inValue = token.Name.Local == "v" || token.Name.Local == "t"
		return s.begin(token)
	case xml.CharData:
		s.hasValue = s.hasValue || s.inValue
		if s.inValue && (s.kind == "" || s.kind == "n") {
			s.number = append(s.number, token...)
		}
	case xml.EndElement:
		s.inValue = false
		if token.Name.Local == "c" && s.hasValue {
			return s.endCell()
		}
	}
	return nil
}

// begin refuses rows and cells that are out of order, which excelize would put into another's place.
func (s *surveyor) begin(element xml.StartElement) error {
	next := s.at
	switch element.Name.Local {
	case "row":
		stated, _ := strconv.Atoi(attribute(element, "r"))
		next.row = cmp.Or(stated, s.at.row+1)
		if next.row > s.at.row { // some writers repeat it for each cell
			next.column, s.width = -1, 0
		}
		if hidden, _ := strconv.ParseBool(attribute(element, "hidden")); hidden && len(s.hidden) < excelize.TotalRows {
			s.hidden[next.row] = true
		}
	case "c":
		next.column++
		if column, _, err := excelize.CellNameToCoordinates(attribute(element, "r")); err == nil {
			next.column = column - 1
		}
		s.kind, s.hasValue, s.number = attribute(element, "t"), false, s.number[:0]
		s.style, _ = strconv.Atoi(attribute(element, "s"))
	case "mergeCell":
		return s.addMerged(attribute(element, "ref"))
	}
	if next.row < s.at.row || next.row > excelize.TotalRows || (element.Name.Local == "c" && next.column <= s.at.column) {
		return fmt.Errorf("the cells after row %d are out of order", s.at.row)
	}
	s.at = next
	return nil
}

func (s *surveyor) addMerged(reference string) error {
	from, to, _ := strings.Cut(reference, ":")
	column, row, err := excelize.CellNameToCoordinates(from)
	_, lastRow, lastErr := excelize.CellNameToCoordinates(to)
	if err == nil && lastErr == nil && lastRow > row {
		s.merged = append(s.merged, mergedRange{place{row, column - 1}, lastRow})
	}
	if len(s.merged) > maxCells {
		return errTooLong
	}
	return nil
}

func (s *surveyor) endCell() error {
	if s.at.column >= maxColumns {
		return errWideRow(s.at.row)
	}
	if s.width == 0 {
		s.taken.rows++
	}
	s.taken.cells += s.at.column + 1 - s.width
	s.width, s.lastRow = s.at.column+1, s.at.row
	if s.taken.rows > MaxRows || s.taken.cells > maxCells {
		return errTooLong
	}
	cell := numberCell{int32(s.at.column), int32(s.style), math.NaN()}
	if text := strings.TrimSpace(string(s.number)); text != "" {
		var err error
		if cell.value, err = strconv.ParseFloat(text, 64); err != nil {
			return fmt.Errorf("row %d has a number that is none", s.at.row)
		}
	} else if s.kind != "e" {
		return nil
	}
	s.numbers[s.at.row] = append(s.numbers[s.at.row], cell)
	return nil
}
