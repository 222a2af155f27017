package search

import (
	"cmp"
	"fmt"
	"maps"
	"math/big"
	"regexp"
	"slices"
	"strings"
)

// columnProfile is the forms that the numbers of a column take. It tells which rules could have made them all.
type columnProfile struct {
	name  string
	forms []*form
	// rounded is an example of a number that a spreadsheet has cut short.
	rounded string
	// zerosLost is set where a spreadsheet would have dropped any zeros in front, and none are there.
	zerosLost bool
	hasZeros  bool
}

// form stands for the cells of one length and pattern, by the largest of them.
type form struct {
	largest string
	cells   int
}

const mostForms = 2000

func profileOf(column Column, affixes Affixes) columnProfile {
	v := columnProfile{name: column.Name}
	byPattern := map[string]*form{}
	for _, cell := range column.Cells {
		text, hasAffixes := affixes.remove(cleanNumber(cell))
		if IsRounded(text) {
			v.rounded = text
			continue
		}
		if !hasAffixes || text == "" || len(text) > maxSampleText {
			continue
		}
		v.hasZeros = v.hasZeros || (len(text) > 1 && text[0] == '0')
		pattern := patternOf(text)
		if byPattern[pattern] == nil {
			byPattern[pattern] = &form{}
		}
		byPattern[pattern].largest = max(byPattern[pattern].largest, text)
		byPattern[pattern].cells++
	}
	v.zerosLost = (column.HeldAsNumbers || v.rounded != "") && !v.hasZeros
	v.forms = slices.SortedFunc(maps.Values(byPattern), func(a, b *form) int {
		return cmp.Or(b.cells-a.cells, cmp.Compare(a.largest, b.largest))
	})
	v.forms = v.forms[:min(len(v.forms), mostForms)]
	return v
}

// patternOf keeps the separators and the zeros in front, and notes which case the letters have.
func patternOf(text string) string {
	pattern := []byte(text)
	for i, b := range pattern {
		if isHexDigit(rune(b)) && (b != '0' || (i > 0 && pattern[i-1] == '9')) {
			pattern[i] = '9'
		}
	}
	if strings.ContainsAny(text, "ABCDEF") {
		pattern = append(pattern, 'A')
	}
	if strings.ContainsAny(text, "abcdef") {
		pattern = append(pattern, 'a')
	}
	return string(pattern)
}

// covered says of each form whether the candidate could type it for some card.
func (v columnProfile) covered(c candidate) []bool {
	fields := c.numerals()
	var expression strings.Builder
	next := 0
	for _, s := range c.parsed() {
		if s.Value == nil {
			expression.WriteString(regexp.QuoteMeta(s.Stroke.Text))
			continue
		}
		expression.WriteString("(" + fields[next].pattern() + ")")
		next++
	}
	pattern := regexp.MustCompile("^" + expression.String() + "$")
	covered := make([]bool, len(v.forms))
	for i, f := range v.forms {
		match := pattern.FindStringSubmatch(f.largest)
		covered[i] = match != nil
		for j := 0; covered[i] && j < len(fields); j++ {
			covered[i] = fields[j].holds(match[j+1])
		}
	}
	return covered
}

// pattern is a regular expression for what the field can print.
func (f numeral) pattern() string {
	switch {
	case f.edited || f.cut:
		return ".+"
	case f.signed:
		return `0|-?[1-9]\d*`
	case f.base == 16 && f.lower:
		return fmt.Sprintf("[0-9a-f]{%d}", min(max(f.full, f.pad), maxSampleText))
	case f.base == 16:
		return fmt.Sprintf("[0-9A-F]{%d}", min(max(f.full, f.pad), maxSampleText))
	case f.base == 0:
		return ".+"
	}
	return fmt.Sprintf(`\d{%[1]d}|[1-9]\d{%[1]d,}`, max(1, f.pad))
}

// holds reports whether a number that matches the pattern fits the field's bits.
func (f numeral) holds(text string) bool {
	number, isNumber := new(big.Int).SetString(text, cmp.Or(f.base, 10))
	switch {
	case !isNumber || f.bits == 0 || f.edited || f.cut:
		return true
	case f.signed && number.Sign() < 0:
		return number.Not(number).BitLen() < f.bits
	case f.signed:
		return number.BitLen() < f.bits
	}
	return f.base == 0 || number.BitLen() <= f.bits
}

// bestCandidate returns the plausible candidate, in any padding, that could have made the most cells.
func (v columnProfile) bestCandidate(s *solver, found []candidate) candidate {
	best := found[0]
	most := -1
	for _, c := range found {
		if !s.isPlausibleBeside(found[0], c) || !s.confirms(c) {
			continue
		}
		for _, variant := range append([]candidate{c}, c.paddings()...) {
			cells := 0
			for i, isCovered := range v.covered(variant) {
				if isCovered {
					cells += v.forms[i].cells
				}
			}
			// A few odd rows do not make a dearer rule the better one: they leave the choice open.
			if most < 0 || float64(cells) > 1.01*float64(most) || (variant.cost == best.cost && cells > most) {
				best = variant
				most = cells
			}
		}
	}
	return best
}

// prefers reports whether the list has numbers that only best could have made, and none that only the rival could.
func (v columnProfile) prefers(best, rival candidate) bool {
	if v.zerosLost && best.unpadded() == rival.unpadded() {
		return false
	}
	ours := v.covered(best)
	theirs := v.covered(rival)
	for i := range ours {
		if theirs[i] && !ours[i] {
			return false
		}
	}
	return !slices.Equal(ours, theirs)
}

// hasBareNumber reports whether the candidate types a decimal number, and nothing that would keep a spreadsheet from
// taking it for one.
func (c candidate) hasBareNumber() bool {
	return len(c.parsed()) == c.pieces && c.numerals()[0].base == 10 && c.numerals()[0].pad == 0
}

// notes says what a spreadsheet has done to the column, or may have.
func (v columnProfile) notes(best candidate) (notes []string) {
	if v.rounded != "" {
		notes = append(notes, roundedNote(v.name, v.rounded)+".")
	}
	couldHaveZeros := best.hasBareNumber()
	switch {
	case couldHaveZeros && v.zerosLost:
		notes = append(notes,
			fmt.Sprintf("A spreadsheet holds the column %q as numbers, and so has dropped any zeros in front. "+
				"Check in your system whether it shows them.", v.name))
	case couldHaveZeros && !v.hasZeros && len(v.forms) > 1:
		notes = append(notes, "No number in the list has zeros in front. "+
			"If the file was saved from a spreadsheet, which drops them, export it again.")
	}
	uncovered := 0
	for i, isCovered := range v.covered(best) {
		if !isCovered {
			uncovered += v.forms[i].cells
		}
	}
	if uncovered > 0 {
		notes = append(notes,
			fmt.Sprintf("The rule cannot give %d of the numbers in the list. "+
				"They may be of another kind of badge, or have lost their zeros in a spreadsheet.", uncovered))
	}
	return notes
}
