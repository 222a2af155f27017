package search

import (
	"cmp"
	"slices"
	"strings"
	"unicode"

	"utrust-agent/internal/keyboard/keys"
)

const (
	wordCost       = 3.0
	fixedDigitCost = 4.0
	nextPieceCost  = 2.0
	// Cuts of one value are seldom put side by side with nothing between, as two fields are.
	joinedSliceCost = 3.0
	// After another piece, one of varying length is rare even where no two cards collide.
	looseJoinCost = 4.0

	mostPieces       = 8
	longestSeparator = 16
	piecesPerPlace   = 24
	// A piece among others may cost this much more than the digits that it explains.
	piecesSlack = 3.0
	mostSteps   = 40_000
)

// composer puts pieces and fixed text side by side until they spell every text.
type composer struct {
	texts     []string
	digitCost float64
	// budget falls as cheap candidates are found, since nothing much dearer than the best is of use.
	budget float64
	steps  int
	found  []candidate

	origin *origin
	// startingAt has the pieces by where they stand in the first text.
	startingAt [][]piece
}

// draft is a template so far. It has a fixed text, perhaps empty, before each piece.
type draft struct {
	pieces []piece
	fixed  []string
	// ends has how far each text is spelt.
	ends []int
	cost float64
}

func compose(origins []*origin, texts []string) []candidate {
	c := composer{texts: texts, digitCost: bitsPerDigit(texts), budget: information(texts)}
	for _, o := range origins {
		c.origin = o
		c.steps = 0
		c.place()
		c.extend(draft{ends: make([]int, len(texts)), cost: o.cost})
	}
	return c.found
}

// place keeps the cheapest pieces for each stretch of the first text.
func (c *composer) place() {
	var pieces []piece
	for _, value := range c.origin.values {
		pieces = append(pieces, value.pieces(c.texts, c.budget-c.origin.cost)...)
	}
	slices.SortStableFunc(pieces, func(a, b piece) int { return cmp.Compare(a.cost, b.cost) })
	text := c.texts[0]
	c.startingAt = make([][]piece, len(text))
	crowd := map[[2]int]int{}
	for _, p := range pieces {
		for start := range len(text) {
			stretch := [2]int{start, len(p.outputs[0])}
			if strings.HasPrefix(text[start:], p.outputs[0]) && crowd[stretch] < piecesPerPlace {
				crowd[stretch]++
				c.startingAt[start] = append(c.startingAt[start], p)
			}
		}
	}
}

// extend tries each fixed text and piece that can come next.
func (c *composer) extend(d draft) {
	text := c.texts[0]
	last := len(text) - 1
	if len(d.pieces) > 0 {
		last = min(last, d.ends[0]+longestSeparator)
	}
	for start := d.ends[0]; start <= last && c.steps < mostSteps; start++ {
		fixed := text[d.ends[0]:start]
		fixedCost := c.fixedCost(fixed, len(d.pieces) > 0)
		for _, p := range c.startingAt[start] {
			if d.cost+fixedCost+p.cost > c.budget {
				break
			}
			c.steps++
			next, fits := c.join(d, fixed, p)
			if !fits {
				continue
			}
			next.cost += fixedCost
			c.finish(next)
			if len(next.pieces) < mostPieces && c.isWorthItsCost(p) {
				c.extend(next)
			}
		}
	}
}

// isWorthItsCost rejects the short pieces that fit anywhere, of which any number could be spelt.
func (c *composer) isWorthItsCost(p piece) bool {
	explained := 0
	for _, output := range p.outputs {
		explained += significantDigits(output)
	}
	return !p.ending.cuts && p.cost <= c.digitCost*float64(explained)+piecesSlack
}

func (c *composer) join(d draft, fixed string, p piece) (next draft, fits bool) {
	if len(d.pieces) > 0 && !c.isWorthItsCost(p) {
		return draft{}, false
	}
	next.ends = make([]int, len(c.texts))
	for i, text := range c.texts {
		if !strings.HasPrefix(text[d.ends[i]:], fixed+p.outputs[i]) {
			return draft{}, false
		}
		next.ends[i] = d.ends[i] + len(fixed) + len(p.outputs[i])
	}
	next.cost = d.cost + p.cost
	if len(d.pieces) > 0 {
		next.cost += nextPieceCost
	}
	if len(d.pieces) > 0 && !separates(fixed) {
		if c.origin.view.fields == nil {
			next.cost += joinedSliceCost
		}
		if p.varies {
			next.cost += looseJoinCost
		}
	}
	next.pieces = append(slices.Clip(d.pieces), p)
	next.fixed = append(slices.Clip(d.fixed), fixed)
	return next, true
}

// separates reports whether fixed text shows where one number ends and the next begins.
func separates(fixed string) bool {
	return strings.ContainsFunc(fixed, func(r rune) bool { return !isHexDigit(r) })
}

// finish records the draft, if one more fixed text completes it for every sample.
func (c *composer) finish(d draft) {
	rest := c.texts[0][d.ends[0]:]
	cost := d.cost + c.endCost(rest)
	for i, text := range c.texts {
		if cost > c.budget || text[d.ends[i]:] != rest {
			return
		}
	}
	found := candidate{origin: c.origin, cost: cost, pieces: len(d.pieces), fixed: append(slices.Clip(d.fixed), rest)}
	varying := 0
	for i, p := range d.pieces {
		joinedBefore := i > 0 && !separates(d.fixed[i])
		joinedAfter := i+1 < len(d.pieces) && !separates(d.fixed[i+1])
		// Zeros that no sample shows are assumed only where two fields could not be told apart without them.
		if p.ending.assumed && !joinedBefore && !joinedAfter {
			return
		}
		if !joinedBefore {
			varying = 0
		}
		if p.varies {
			varying++
		}
		found.collides = found.collides || varying > 1
		found.adds = found.adds || p.ending.adds
		found.fixedDigits = found.fixedDigits || hasDigits(found.fixed[i], p.isHex) || hasDigits(found.fixed[i+1], p.isHex)
		found.template += keys.Stroke{Text: d.fixed[i]}.String() + p.template
	}
	found.template += keys.Stroke{Text: rest}.String()
	c.found = append(c.found, found)
	if !found.collides && !found.fixedDigits && !found.adds {
		c.budget = min(c.budget, cost+2*rivalMargin)
	}
}

// hasDigits counts the letters A to F only beside a hex number, and outside a word.
func hasDigits(fixed string, besideHex bool) bool {
	return strings.ContainsFunc(words.ReplaceAllString(fixed, ""), func(r rune) bool {
		return unicode.IsDigit(r) || (besideHex && isHexDigit(r))
	})
}

// endCost is the fixedCost of what follows the last piece. A row of zeros there fills a field up.
func (c *composer) endCost(text string) float64 {
	const shortestFilling = 4
	if len(c.texts) > 1 && len(text) >= shortestFilling && strings.Trim(text, "0") == "" {
		return fixedDigitCost
	}
	return c.fixedCost(text, false)
}

// fixedCost charges for what the card might have explained, so a prefix such as "ID-" is cheap at any length.
func (c *composer) fixedCost(text string, between bool) float64 {
	if text == "" || (between && !strings.ContainsFunc(text, isAlphanumeric)) {
		return 0
	}
	digits := len(strings.Join(hexRuns(text), ""))
	if !strings.ContainsFunc(text, isHexDigit) || !hasDigits(text, c.digitCost == 4) {
		return wordCost
	}
	if strings.Trim(text, "0") == "" {
		return 2*fixedDigitCost + c.digitCost*float64(digits) // nearly always padding
	}
	return fixedDigitCost + c.digitCost*float64(digits)
}
