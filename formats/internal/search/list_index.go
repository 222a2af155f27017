package search

import (
	"cmp"
	"maps"
	"math"
	"math/big"
	"slices"
	"strings"
)

// neighbourhood is the keys of one length that begin alike.
type neighbourhood struct {
	length int
	start  string
}

func neighbourhoodOf(key string) neighbourhood {
	return neighbourhood{len(key), key[:min(2, len(key)-1)]}
}

// columnIndex finds keys in a column, and says how unlikely it is that one is there.
type columnIndex struct {
	cellOf map[string]int
	crowd  map[neighbourhood]int
	size   int
	// sorted has the keys in the order of their numbers, and base is theirs. Both are made when first needed.
	sorted []string
	base   int
}

func indexColumn(texts []string, keysOf func(text string) [3]string) *columnIndex {
	c := &columnIndex{cellOf: map[string]int{}, crowd: map[neighbourhood]int{}}
	for i, text := range texts {
		if text == "" {
			continue
		}
		c.size++
		for _, key := range keysOf(text) {
			if key != "" && !c.has(key) {
				c.crowd[neighbourhoodOf(key)]++
				c.cellOf[key] = i
			}
		}
	}
	return c
}

func (c *columnIndex) has(key string) bool {
	_, listed := c.cellOf[key]
	return listed
}

// surprise is how many bits of evidence it is that a key is in a column whose numbers are spread evenly. A slice of a
// UID can be small by its nature, so it is weighed against the numbers of its size. A format's card number could as
// well have been any in its field.
func (c *columnIndex) surprise(g guess, key string) float64 {
	near := neighbourhoodOf(key)
	places := len(key) - len(near.start) - strings.Count(key, "-")
	bits := float64(places)*math.Log2(10) - math.Log2(float64(c.crowd[near]))
	if g.numberBits > 0 {
		bits = max(bits, float64(g.numberBits)-math.Log2(float64(c.size)))
	}
	return max(0, bits)
}

func byNumber(a, b string) int { return cmp.Or(len(a)-len(b), strings.Compare(a, b)) }

// localSurprise goes by the gaps around a key, on the side where they are smaller. In a run of numbers it is zero: a
// site that numbers its badges from 1001 numbers its staff so too.
func (c *columnIndex) localSurprise(key string) float64 {
	const neighbours = 4
	if c.sorted == nil {
		c.sorted, c.base = slices.SortedFunc(maps.Keys(c.cellOf), byNumber), 10
		if slices.ContainsFunc(c.sorted[len(c.sorted)/4:len(c.sorted)*3/4+1], func(key string) bool {
			return strings.ContainsAny(key, "ABCDEF") && runsKey(key) != ""
		}) {
			c.base = 16
		}
	}
	at, _ := slices.BinarySearchFunc(c.sorted, key, byNumber)
	bits := math.Inf(1)
	for other := max(0, at-neighbours); other <= min(len(c.sorted)-1, at+neighbours); other++ {
		if gap := c.distance(key, c.sorted[other]); gap > 0 {
			bits = min(bits, math.Log2(gap/math.Abs(float64(other-at))))
		}
	}
	return max(0, bits)
}

// distance is that between the last numbers of two keys, or zero if they differ before those.
func (c *columnIndex) distance(a, b string) float64 {
	const digits = "0123456789ABCDEF"
	start := len(strings.TrimRight(a, digits[:c.base]))
	if strings.TrimRight(b, digits[:c.base]) != a[:start] {
		return 0
	}
	first, isNumber := new(big.Int).SetString(a[start:], c.base)
	second, isOtherNumber := new(big.Int).SetString(b[start:], c.base)
	if !isNumber || !isOtherNumber {
		return 0
	}
	gap, _ := first.Sub(first, second).Float64()
	return math.Abs(gap)
}

// match weighs one guess, whose cost is raised by that of the other choices that led here.
func (c *columnIndex) match(g guess, otherCost float64) columnMatch {
	found := columnMatch{evidence: -g.cost - otherCost}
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
	local := found.evidence
	for _, key := range g.keys {
		if local >= minEvidence && c.has(key) {
			local -= max(0, c.surprise(g, key)-c.localSurprise(key))
		}
	}
	found.firm = local >= minEvidence
	return found
}

func (c *columnIndex) bestMatch(guesses []guess, otherCost float64) (best columnMatch) {
	for _, g := range guesses {
		if slices.ContainsFunc(g.keys, c.has) {
			best = better(best, c.match(g, otherCost))
		}
	}
	return best
}

func better(a, b columnMatch) columnMatch {
	if b.compare(a) > 0 {
		return b
	}
	return a
}
