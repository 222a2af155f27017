package search

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"utrust-agent/formats/internal/template"
	"utrust-agent/internal/card"
)

// Rules that cost more than this are not tried against a list: it would take too many cards to believe one.
const listWithin = 15.0

// guess is one rule, as the key that it gives for each card.
type guess struct {
	keys []string
	cost float64
	// numberBits is the width of a known format's card number, where the rule types just that.
	numberBits int
}

type guessList struct {
	guesses []guess
	// wanted has every key of every guess.
	wanted map[string]bool
}

func (r Searcher) guesses(cards []*card.Credential) guessList {
	samples := make([]Sample, len(cards))
	for i, c := range cards {
		samples[i].Card = c
	}
	s := (&solver{rules: r}).with(samples)
	list := guessList{wanted: map[string]bool{}}
	add := func(g guess, gives func(sample int) string) {
		for i := range cards {
			key := runsKey(gives(i))
			// No list has one number for two cards.
			if key == "" || slices.Contains(g.keys, key) {
				return
			}
			g.keys = append(g.keys, key)
		}
		for _, key := range g.keys {
			list.wanted[key] = true
		}
		list.guesses = append(list.guesses, g)
	}
	for _, known := range s.notations() {
		add(guess{cost: known.cost}, func(sample int) string { return s.gives(known, cards[sample]) })
	}
	for _, o := range s.origins {
		for _, value := range o.values {
			value.eachEncoding(listWithin-o.cost, nil, func(w encoding, _ string) {
				g := guess{cost: o.cost + w.cost()}
				if value.name == "number" && w.head.spelling == "" && (o.view.layout == nil || o.view.layout.Checked()) {
					g.numberBits = cmp.Or(value.data[0].Width(), decodedNumberBits)
				}
				add(g, func(sample int) string { return w.padded(sample, false) })
			})
		}
	}
	return list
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
	all[0] = runsKey(cell)
	if strings.Contains(all[0], "-") {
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
	// evidence is the bits by which this beats luck, less the cost of the guess.
	evidence float64
}

// neighbourhood is the keys of one length that begin alike.
type neighbourhood struct {
	length int
	start  string
}

func neighbourhoodOf(key string) neighbourhood {
	return neighbourhood{len(key), key[:min(2, len(key)-1)]}
}

// columnStats is what one pass over a column finds.
type columnStats struct {
	cellOf map[string]int
	crowd  map[neighbourhood]int
	size   int
}

func (l guessList) scanColumn(column Column, affixes Affixes) columnStats {
	c := columnStats{cellOf: map[string]int{}, crowd: map[neighbourhood]int{}}
	for i, cell := range column.Cells {
		text, hasAffixes := affixes.remove(cleanNumber(cell))
		if !hasAffixes || text == "" {
			continue
		}
		c.size++
		for _, key := range keysOf(text) {
			if key == "" {
				continue
			}
			c.crowd[neighbourhoodOf(key)]++
			if _, seen := c.cellOf[key]; !seen && l.wanted[key] {
				c.cellOf[key] = i
			}
		}
	}
	return c
}

func (c columnStats) has(key string) bool {
	_, listed := c.cellOf[key]
	return listed
}

// surprise is how many bits of evidence it is that a key is in the column. A slice of a UID can be small by its nature,
// so it is weighed against the numbers around it. A format's card number could as well have been any in its field.
func (c columnStats) surprise(g guess, key string) float64 {
	near := neighbourhoodOf(key)
	places := len(key) - len(near.start) - strings.Count(key, "-")
	bits := float64(places)*math.Log2(10) - math.Log2(float64(c.crowd[near]))
	if g.numberBits > 0 {
		bits = max(bits, float64(g.numberBits)-math.Log2(float64(c.size)))
	}
	return max(0, bits)
}

func (l guessList) bestIn(column Column, affixes Affixes) (best columnMatch) {
	c := l.scanColumn(column, affixes)
	for _, g := range l.guesses {
		if !slices.ContainsFunc(g.keys, c.has) {
			continue
		}
		found := columnMatch{evidence: -g.cost}
		for _, key := range g.keys {
			cell, listed := c.cellOf[key]
			if listed {
				found.evidence += c.surprise(g, key)
			} else {
				cell = absent
				found.evidence -= missCost
			}
			found.cells = append(found.cells, cell)
		}
		if best.cells == nil || found.evidence > best.evidence {
			best = found
		}
	}
	return best
}
