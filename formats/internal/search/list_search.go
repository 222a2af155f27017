package search

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"utrust-agent/formats/internal/template"
	"utrust-agent/internal/card"
	"utrust-agent/internal/sys/numbertext"
)

// guess is one rule, as what it gives for each card.
type guess struct {
	texts, keys []string
	cost        float64
	// numberBits is the width of a known format's card number, where the rule types just that.
	numberBits int
	// mayBeCut and mayBeOffset say what else the search by samples would try on this rule.
	mayBeCut, mayBeOffset bool
}

// newGuess reports false for texts that no list would have, such as one number for two cards.
func newGuess(g guess, texts []string) (guess, bool) {
	g.texts, g.keys = texts, make([]string, len(texts))
	for i, text := range texts {
		g.keys[i] = keyOf(text)
		if g.keys[i] == "" || slices.Contains(g.keys[:i], g.keys[i]) {
			return g, false
		}
	}
	return g, true
}

type guessList struct {
	guesses []guess
	cards   int
}

func (r Searcher) guesses(cards []*card.Credential) guessList {
	samples := make([]Sample, len(cards))
	for i, c := range cards {
		samples[i].Card = c
	}
	s := (&solver{rules: r}).with(samples)
	list := guessList{cards: len(cards)}
	add := func(g guess, gives func(sample int) string) {
		texts := make([]string, len(cards))
		for i := range cards {
			texts[i] = gives(i)
		}
		if g, isPossible := newGuess(g, texts); isPossible {
			list.guesses = append(list.guesses, g)
		}
	}
	for _, known := range s.notations() {
		add(guess{cost: known.cost}, func(sample int) string { return s.gives(known, cards[sample]) })
	}
	// A dearer rule is tried only once there are enough cards to believe it.
	within := min(11+4*float64(len(cards)), 23)
	lists := slices.Concat(joinedListPrintings, listPrintingsWith("-"))
	for _, o := range s.origins {
		for _, value := range o.values {
			value.eachEncoding(within-o.cost, lists, func(w encoding, _ string) {
				g := guess{cost: o.cost + w.cost(), mayBeCut: !w.fine}
				g.mayBeOffset = w.printing.base == 10 && w.cost() <= offsetsWithin
				if value.name == "number" && w.head.spelling == "" && (o.view.layout == nil || o.view.layout.Checked()) {
					g.numberBits = cmp.Or(value.data[0].Width(), decodedNumberBits)
				}
				add(g, func(sample int) string { return w.padded(sample, false) })
			})
		}
	}
	return list
}

// keyOf is runsKey, or for other text with a digit, such as a tag's, that text.
func keyOf(text string) string {
	if key := runsKey(text); key != "" || !strings.ContainsAny(text, "0123456789") {
		return key
	}
	return text
}

// runsKey is a number without its case, its kind of separators, and the zeros in front of each part.
// It is empty for text that is no number.
func runsKey(text string) string {
	if template.IsDecimal(text) {
		return template.StripZeros(text)
	}
	if strings.ContainsFunc(text, func(r rune) bool { return !isHexDigit(r) && !strings.ContainsRune(" :-.,_/'", r) }) {
		return ""
	}
	runs := hexRuns(strings.ToUpper(text))
	for i, run := range runs {
		runs[i] = template.StripZeros(run)
	}
	return strings.Join(runs, "-")
}

const longestLabel = 6

// keysOf returns the keys that a cell may stand for: its parts, the parts joined, and the digits after a short label.
func keysOf(cell string) (all [3]string) {
	if len(cell) > maxSampleText {
		return all
	}
	cell = strings.ReplaceAll(cell, "0x", "")
	all[0] = keyOf(cell)
	if strings.Contains(runsKey(cell), "-") {
		all[1] = runsKey(strings.Join(hexRuns(cell), ""))
	}
	if at := strings.IndexAny(cell, "0123456789"); at > 0 && at <= longestLabel && template.IsDecimal(cell[at:]) &&
		template.StripZeros(cell[at:]) != all[0] {
		all[2] = template.StripZeros(cell[at:])
	}
	return all
}

const absent = -1

// columnMatch is how the cards are in one column under one guess.
type columnMatch struct {
	column int
	// cells has each card's index in the column, or absent. It is nil where no card is there.
	cells []int
	// evidence is the bits by which this beats luck if the column's numbers are spread evenly, less the cost of the guess.
	evidence float64
	// firm is set where the evidence is enough even against how closely the numbers really lie.
	firm bool
}

func (m columnMatch) suffices() bool {
	return m.evidence >= minEvidence && !slices.Contains(m.cells, absent)
}

func (m columnMatch) compare(other columnMatch) int {
	rank := func(m columnMatch) int { return map[bool]int{true: 1}[m.cells != nil] + map[bool]int{true: 1}[m.firm] }
	return cmp.Or(rank(m)-rank(other), cmp.Compare(m.evidence, other.evidence))
}

// matchColumns returns the best match of each column that has any card. It looks at parts of the cells only if whole
// ones prove nothing.
func (l guessList) matchColumns(columns []Column, affixes Affixes) (matches []columnMatch) {
	columnCost := math.Log2(float64(len(columns)))
	best := make([]columnMatch, len(columns))
	for i, column := range columns {
		best[i] = indexColumn(cleanCells(column, affixes), keysOf).bestMatch(l.guesses, columnCost)
	}
	anySuffices := slices.ContainsFunc(best, columnMatch.suffices)
	isProven := slices.ContainsFunc(best, func(m columnMatch) bool { return m.suffices() && m.firm })
	for i, column := range columns {
		if l.cards > 1 && !isProven {
			found := l.matchParts(cleanCells(column, affixes), columnCost)
			if found.evidence >= minEvidence && (found.firm || !anySuffices) && found.compare(best[i]) > 0 {
				best[i] = found
			}
		}
		best[i].column = i
		if best[i].cells != nil {
			matches = append(matches, best[i])
		}
	}
	return matches
}

// cleanCells leaves a cell empty that lacks the affixes.
func cleanCells(column Column, affixes Affixes) []string {
	texts := make([]string, len(column.Cells))
	for i, cell := range column.Cells {
		if text, hasAffixes := affixes.remove(numbertext.Clean(cell)); hasAffixes && len(text) <= maxSampleText {
			texts[i] = text
		}
	}
	return texts
}
