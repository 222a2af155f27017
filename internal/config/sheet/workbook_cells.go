package sheet

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"regexp"
	"strconv"
	"strings"
)

// eachElement calls begin at the start of each element, and end at its end with the text of the t and v elements
// since the last cell or string began. It reads to the end of the part, so that the archive's checksum is checked.
func eachElement(decoder *xml.Decoder, begin func(xml.StartElement), end func(name string, text []byte) error) error {
	var text []byte
	inText := false
	inPhonetics := false
	for {
		token, err := decoder.RawToken()
		if errors.Is(err, io.EOF) {
			return nil
		}
		switch token := token.(type) {
		case xml.StartElement:
			name := token.Name.Local
			if name == "c" || name == "si" {
				text = text[:0]
			}
			inPhonetics = inPhonetics || name == "rPh"
			inText = (name == "t" || name == "v") && !inPhonetics
			begin(token)
		case xml.CharData:
			if inText {
				text = append(text, token...)
			}
		case xml.EndElement:
			inText = false
			inPhonetics = inPhonetics && token.Name.Local != "rPh"
			err = end(token.Name.Local, text)
		}
		if err != nil {
			return err
		}
	}
}

func (w *workbook) readStrings() error {
	err := w.withPart("xl/sharedStrings.xml", func(decoder *xml.Decoder) error {
		return eachElement(decoder, func(xml.StartElement) {}, func(name string, text []byte) error {
			if name == "si" {
				w.strings = append(w.strings, unescape(string(text)))
			}
			if len(w.strings) > maxCells {
				return errTooLong
			}
			return nil
		})
	})
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}

var escapedCharacter = regexp.MustCompile(`_x[0-9A-Fa-f]{4}_`)

// unescape reads the _x000D_ in which a workbook writes what XML cannot hold.
func unescape(text string) string {
	if !strings.Contains(text, "_x") {
		return text
	}
	return escapedCharacter.ReplaceAllStringFunc(text, func(escape string) string {
		code, _ := strconv.ParseUint(escape[2:6], 16, 16) // it is four hex digits
		return string(rune(code))
	})
}

// place is the place that a sheet's XML has reached.
type place struct {
	row, column int
	kind        string
	style       int
	cells       []string
}

func attribute(element xml.StartElement, name string) string {
	for _, a := range element.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

// begin follows the references of rows and cells. Those without one come next in order.
func (c *place) begin(element xml.StartElement) {
	switch element.Name.Local {
	case "row":
		stated, _ := strconv.Atoi(attribute(element, "r"))
		c.row = max(c.row+1, stated)
		c.column = -1
		c.cells = make([]string, 0, len(c.cells))
	case "c":
		c.column = max(c.column+1, columnOf(attribute(element, "r")))
		c.kind = attribute(element, "t")
		c.style = 0
		if style := attribute(element, "s"); style != "" {
			c.style, _ = strconv.Atoi(style)
		}
	}
}

// columnOf counts from 0 for a reference such as AB12.
func columnOf(reference string) int {
	column := 0
	for _, letter := range strings.TrimRight(reference, "0123456789") {
		column = min(26*column+int(letter-'A')+1, maxColumns+1)
	}
	return column - 1
}

func (w *workbook) readSheet(name string, s *Sheet) error {
	var at place
	return w.withPart(name, func(decoder *xml.Decoder) error {
		return eachElement(decoder, at.begin, func(name string, text []byte) error {
			if name == "row" {
				return w.taken.add(s, at.row, at.cells)
			}
			if name != "c" || len(text) == 0 || at.column > maxColumns {
				return nil
			}
			cell, err := w.cellText(s, &at, string(text))
			for len(at.cells) < at.column {
				at.cells = append(at.cells, "")
			}
			at.cells = append(at.cells, cell)
			return err
		})
	})
}

// A spreadsheet keeps this many digits of a number, and turns the rest into zeros.
const keptDigits = 15

func (w *workbook) cellText(s *Sheet, at *place, stored string) (string, error) {
	switch at.kind {
	case "s":
		index, err := strconv.Atoi(stored)
		if err != nil || index < 0 || index >= len(w.strings) {
			return "", fmt.Errorf("row %d names a text that is not there", at.row)
		}
		return w.strings[index], nil
	case "e":
		return "", nil // such as #N/A
	case "b":
		return map[string]string{"0": "FALSE", "1": "TRUE"}[stored], nil
	case "", "n":
	default:
		return unescape(stored), nil
	}
	number, err := strconv.ParseFloat(stored, 64)
	if err != nil {
		return "", fmt.Errorf("row %d has a number that is none", at.row)
	}
	if math.Abs(number) >= math.Pow10(keptDigits) {
		return strconv.FormatFloat(number, 'E', -1, 64), nil
	}
	text := strconv.FormatFloat(number, 'f', -1, 64)
	if at.style >= 0 && at.style < len(w.zeros) && w.zeros[at.style] > 1 && strings.Trim(text, "0123456789") == "" {
		return strings.Repeat("0", max(0, w.zeros[at.style]-len(text))) + text, nil
	}
	s.HeldAsNumbers[at.column] = true
	return text, nil
}
