package sheet

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"

	"utrust-agent/internal/sys/textfile"
)

// The separator is judged by this many rows.
const rowsToJudge = 200

func parseText(content []byte) ([]*Sheet, error) {
	text, guessed, err := textfile.Decode(content)
	fault, garbled := errors.AsType[*textfile.EncodingError](err)
	if garbled && bytes.IndexByte(content, 0) >= 0 {
		return nil, fmt.Errorf("line %d: %w", fault.Line, err)
	}
	if garbled { // as GBK is, whose names do not keep the numbers from being read
		text = textfile.PlainLines(strings.ToValidUTF8(strings.TrimPrefix(string(content), "\uFEFF"), "\uFFFD"))
	}
	if err := checkNoMarkup(text); err != nil {
		return nil, err
	}
	separator := findSeparator(text)
	if match := separatorHint.FindStringSubmatch(text); match != nil {
		separator = rune(match[1][0])
		text = text[len(match[0])-1:]
	}
	s := &Sheet{GuessedEncoding: guessed, OpenEnded: !strings.HasSuffix(text, "\n"), garbled: garbled}
	if ruler := rulerLine.FindStringIndex(text[:min(len(text), rulerWithin)]); ruler != nil && ruler[0] > 0 {
		return []*Sheet{s}, s.readAligned(text, text[ruler[0]:ruler[1]])
	}
	s.separator = string(separator)
	rows := newCSV(text, separator)
	var taken cellBudget
	for {
		cells, err := rows.Read()
		if errors.Is(err, io.EOF) {
			return []*Sheet{s}, nil
		}
		if err != nil {
			return nil, fmt.Errorf("%w: export the file again", err)
		}
		line, _ := rows.FieldPos(0)
		if swallowsLines(text, cells, rows.InputOffset()) {
			return nil,
				fmt.Errorf(
					"line %d: a quote is opened and never closed, so the file may be cut short: export it again, or remove the quote",
					line)
		}
		if err := taken.add(s, line, cells); err != nil {
			return nil, err
		}
	}
}

var markup = regexp.MustCompile(`^\s*(?i:(<\?xml)|<!doctype html|<html|<table|<head|<meta|<style|<div|MIME-Version:)`)

// checkNoMarkup knows the exports that are named .xls, and that Excel opens with a warning.
func checkNoMarkup(text string) error {
	match := markup.FindStringSubmatch(text[:min(len(text), 200)])
	if match == nil {
		return nil
	}
	kind := "a web page (HTML)"
	if match[1] != "" {
		kind = "XML, such as Excel 2003 wrote"
	}
	return fmt.Errorf("this is %s, whatever its name says: open it in a spreadsheet, and save it as .xlsx", kind)
}

// separatorHint is the first line by which Excel is told the separator.
var separatorHint = regexp.MustCompile(`^"?(?i:sep)=([,;|\t])"?\n`)

func newCSV(text string, separator rune) *csv.Reader {
	rows := csv.NewReader(strings.NewReader(text))
	rows.Comma = separator
	rows.FieldsPerRecord = -1
	rows.LazyQuotes = true
	rows.TrimLeadingSpace = separator != '\t'
	return rows
}

// swallowsLines knows a quoted cell that ran to the end of the text, which lenient parsing lets pass.
func swallowsLines(text string, cells []string, offset int64) bool {
	last := cells[len(cells)-1]
	if int(offset) < len(text) || strings.HasSuffix(strings.TrimRight(text, "\n "), `"`) {
		return false
	}
	return strings.Contains(last, "\n") || strings.HasSuffix(text, `"`+last)
}

// findSeparator returns the one that splits the most rows into the same number of cells. A comma comes last, since
// names and numbers have commas of their own.
func findSeparator(text string) rune {
	best := ','
	most := 0
	for _, separator := range "\t;|," {
		rows := newCSV(text, separator)
		byWidth := map[int]int{}
		for range rowsToJudge {
			cells, err := rows.Read()
			if err != nil {
				break
			}
			byWidth[len(cells)]++
			if len(cells) > 1 && byWidth[len(cells)] > most {
				best = separator
				most = byWidth[len(cells)]
			}
		}
	}
	return best
}
