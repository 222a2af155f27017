package search

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"utrust-agent/formats/internal/template"
)

// A cell may be more than one reading of the card: it may have fixed text, other fields or a check digit, or be cut or
// offset. It is enough to find each card's cell by one part. The search by samples then has to explain the whole.

// partCost is the price of choosing among the parts.
const partCost = 5.0

// matchParts returns the best match of a part of the cells.
func (l guessList) matchParts(texts []string, columnCost float64) (best columnMatch) {
	typical := typicalCells(texts)
	if typical == nil {
		return best
	}
	for _, part := range partsOf(typical, len(texts)) {
		index := indexColumn(texts, func(text string) [3]string { return [3]string{runsKey(part(text))} })
		best = better(best, index.bestMatch(l.guesses, columnCost+partCost))
	}
	numbers := indexColumn(texts, func(text string) [3]string { return [3]string{runsKey(lastRun(text))} })
	best = better(best, numbers.bestMatch(l.cutTo(len(lastRun(slices.MaxFunc(typical, byNumber)))), columnCost))
	// In a run of numbers every offset fits.
	if offset := numbers.bestMatch(l.offsetInto(numbers), columnCost); offset.firm {
		best = better(best, offset)
	}
	return best
}

// typicalCells returns a few numbers from all over the column, which leaves titles and totals out.
func typicalCells(texts []string) (typical []string) {
	const count = 12
	numbers := slices.DeleteFunc(slices.Clone(texts), func(text string) bool {
		return !strings.ContainsAny(text, "123456789")
	})
	for i := 0; i < count && len(numbers) > 1; i++ {
		typical = append(typical, numbers[(2*i+1)*len(numbers)/(2*count)])
	}
	return typical
}

// partsOf returns the ways to cut off what the cells have in common, and to keep the end of what is left.
func partsOf(typical []string, rows int) (parts []func(text string) string) {
	const longestPart = 20
	tails := []int{0, commonEnds(typical, true)}
	if !slices.ContainsFunc(typical, lacksCheckDigit) {
		tails[1] = 1
	}
	longest := len(slices.MaxFunc(typical, byNumber))
	for _, tail := range slices.Compact(tails) {
		body := func(text string) string { return text[:max(0, len(text)-tail)] }
		parts = append(parts, func(text string) string { return lastRun(body(text)) })
		for head := 0; head <= min(commonEnds(typical, false), longestPart); head++ {
			parts = append(parts, func(text string) string { return body(text)[min(head, len(body(text))):] })
		}
		// Fewer digits than this would be in the column whatever the card.
		for last := len(strconv.Itoa(rows)) + 1; last < min(longest-tail, longestPart); last++ {
			parts = append(parts, func(text string) string { return body(text)[max(0, len(body(text))-last):] })
		}
	}
	return parts
}

// lastRun returns the last number of a text, without a label before it.
func lastRun(text string) string {
	if template.IsDecimal(text) {
		return text
	}
	runs := append([]string{""}, hexRuns(words.ReplaceAllString(text, " "))...)
	return runs[len(runs)-1]
}

func lacksCheckDigit(text string) bool {
	checked, _ := luhnChain.apply(template.Value{Text: text[:len(text)-1]})
	return checked.Text != text
}

// cutTo returns the guesses with only so many of their first or last digits.
func (l guessList) cutTo(digits int) (cut []guess) {
	for _, g := range l.guesses {
		if !g.mayBeCut || digits < shortestCut || len(slices.MaxFunc(g.texts, byNumber)) <= digits {
			continue
		}
		var left, right []string
		for _, text := range g.texts {
			left, right = append(left, text[:min(digits, len(text))]), append(right, text[max(0, len(text)-digits):])
		}
		for _, texts := range [][]string{right, left} {
			if shorter, isPossible := newGuess(guess{cost: g.cost + cutCost}, texts); isPossible {
				cut = append(cut, shorter)
			}
		}
	}
	return cut
}

// offsetInto returns the guesses with a constant added, where just one constant puts all their cards into the column.
func (l guessList) offsetInto(column *columnIndex) (shifted []guess) {
	var listed []int64
	for key := range column.cellOf {
		if number, err := strconv.ParseInt(key, 10, 62); err == nil && strconv.FormatInt(number, 10) == key {
			listed = append(listed, number)
		}
	}
	slices.Sort(listed)
	for _, g := range l.guesses {
		if !g.mayBeOffset {
			continue
		}
		var fitting []guess
		for i := 0; i < len(listed) && len(fitting) < 2; i++ {
			if moved, fits := g.movedTo(listed[i], listed); fits {
				// The first card was put there, and it could have been in any row.
				moved.cost += column.surprise(moved, moved.keys[0]) + math.Log2(float64(len(listed)))
				fitting = append(fitting, moved)
			}
		}
		if len(fitting) == 1 {
			shifted = append(shifted, fitting...)
		}
	}
	return shifted
}

// movedTo adds the constant that gives the first card this number, and reports whether the others are then listed too.
func (g guess) movedTo(first int64, listed []int64) (guess, bool) {
	texts := []string{strconv.FormatInt(first, 10)}
	own, err := strconv.ParseInt(g.keys[0], 10, 62)
	for _, key := range g.keys[1:] {
		number, keyErr := strconv.ParseInt(key, 10, 62)
		if _, isListed := slices.BinarySearch(listed, number-own+first); !isListed || err != nil || keyErr != nil {
			return guess{}, false
		}
		texts = append(texts, strconv.FormatInt(number-own+first, 10))
	}
	return newGuess(guess{cost: g.cost + offsetCost, numberBits: g.numberBits}, texts)
}
