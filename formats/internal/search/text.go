package search

import (
	"math"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"utrust-agent/formats/internal/template"
)

// remove reports whether the text had the affixes.
func (a Affixes) remove(text string) (string, bool) {
	text, hadPrefix := strings.CutPrefix(text, strings.TrimLeft(a.Prefix, " "))
	text, hadSuffix := strings.CutSuffix(text, strings.TrimRight(a.Suffix, " "))
	return text, hadPrefix && hadSuffix
}

func (a Affixes) strip(text string, place int) (string, error) {
	inner, had := a.remove(text)
	if !had {
		return "", doubtf(place,
			"sample %d, %.80s, lacks the prefix or the suffix that was given: write the whole text, as your system shows it",
			place+1, text)
	}
	return inner, nil
}

// oneTypoApart reports whether one character changed, added or dropped, or two neighbours swapped, turns a into b.
func oneTypoApart(a, b string) bool {
	if len(a) > len(b) {
		a, b = b, a
	}
	if len(b)-len(a) > 1 || a == b {
		return false
	}
	at := 0
	for at < len(a) && a[at] == b[at] {
		at++
	}
	if len(a) < len(b) {
		return a[at:] == b[at+1:]
	}
	swapped := at+1 < len(a) && a[at] == b[at+1] && a[at+1] == b[at] && a[at+2:] == b[at+2:]
	return swapped || a[at+1:] == b[at+1:]
}

func isAlphanumeric(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) }

func isHexDigit(r rune) bool { return unicode.Is(unicode.ASCII_Hex_Digit, r) }

func hexRuns(text string) []string {
	return strings.FieldsFunc(text, func(r rune) bool { return !isHexDigit(r) })
}

func decimalRuns(text string) []string {
	return strings.FieldsFunc(text, func(r rune) bool { return r < '0' || r > '9' })
}

// words are the runs of letters that no hex number could hold, with the hex digits in them, as in "ID" and "0x".
var words = regexp.MustCompile(`0x|[A-Za-z]*[G-Zg-z][A-Za-z]*`)

// bitsPerDigit is what one unexplained digit of such texts costs.
func bitsPerDigit(texts []string) float64 {
	if strings.ContainsAny(words.ReplaceAllString(texts[0][commonEnds(texts, false):], ""), "ABCDEFabcdef") {
		return 4
	}
	return math.Log2(10)
}

// significantDigits leaves out zeros in front, which are free.
func significantDigits(text string) (n int) {
	for _, run := range hexRuns(text) {
		n += len(template.StripZeros(run))
	}
	return n
}

// information is what it costs to spell the texts out. What all share is paid once.
func information(texts []string) float64 {
	total := significantDigits(words.ReplaceAllString(texts[0], " "))
	head := commonEnds(texts, false)
	tail := commonEnds(texts, true)
	for _, text := range texts[1:] {
		total += significantDigits(text[head:max(head, len(text)-tail)])
	}
	return bitsPerDigit(texts) * float64(total)
}

// commonEnds counts the bytes that several texts share at their start, or at their end.
func commonEnds(texts []string, atEnd bool) int {
	at := func(text string, i int) byte {
		if atEnd {
			return text[len(text)-1-i]
		}
		return text[i]
	}
	for i := 0; len(texts) > 1; i++ {
		if slices.ContainsFunc(texts, func(text string) bool { return i >= len(text) || at(text, i) != at(texts[0], i) }) {
			return i
		}
	}
	return 0
}
