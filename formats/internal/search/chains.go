package search

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"

	"utrust-agent/formats/internal/template"
)

// chain is some filters as a template spells them, and what they cost.
type chain struct {
	spelling string
	filters  []template.Filter
	cost     float64
}

// newChain takes filters written "|reverse|dec".
func newChain(cost float64, format string, numbers ...int) chain {
	c := chain{spelling: format, cost: cost}
	for _, n := range numbers {
		c.spelling = strings.Replace(c.spelling, "#", fmt.Sprint(n), 1)
	}
	var err error
	if c.filters, err = template.ParseFilters(c.spelling); err != nil {
		panic("the search wrote a bad filter: " + err.Error())
	}
	return c
}

// chainWith takes a filter whose argument is a separator, which may be any character.
func chainWith(cost float64, filter, separator string) chain {
	return newChain(cost, filter+template.QuoteArgument(separator))
}

func (c chain) then(next chain) chain {
	return chain{c.spelling + next.spelling, slices.Concat(c.filters, next.filters), c.cost + next.cost}
}

func (c chain) apply(d template.Value) (_ template.Value, ok bool) {
	var err error
	for i := 0; i < len(c.filters) && err == nil; i++ {
		d, err = c.filters[i].Apply(d)
	}
	return d, err == nil
}

var (
	additions = []chain{
		{}, newChain(3, "|prepend 88"), newChain(4, "|bcc"), newChain(6, "|prepend 88|bcc"),
		newChain(6, "|append 00"), newChain(6, "|prepend 00"), newChain(7, "|append FF"), newChain(7, "|prepend FF"),
	}
	byteOrders = []chain{
		{}, newChain(1, "|reverse"), newChain(3, "|mirror"), newChain(3.5, "|reverse_bits"),
		newChain(5, "|swap_nibbles"), newChain(5.5, "|reverse|swap_nibbles"),
	}
	bitOrders  = []chain{{}, newChain(4, "|reverse_bits")}
	inversions = []chain{{}, newChain(4, "|invert")}
)

// The widest slices that are tried, and the longest UID that is cut between its bytes or added to.
const (
	widestByteSlice  = 10
	widestBitSlice   = 64
	longestBitSliced = 128
)

// family is every reshaping that is one of the heads followed by one of the tails.
type family struct {
	heads, tails []chain
	// fine marks slices cut between bytes, which are too many to cut once more as text.
	fine bool
}

// The slices of each length are cached, since they take longer to make than to try.
var (
	byteSlicesOf    = memoize(byteSlices)
	uidSlicesOf     = memoize(func(length int) []chain { return bitSlices(length, false) })
	wiegandSlicesOf = memoize(func(length int) []chain { return bitSlices(length, true) })
)

func memoize(makeChains func(length int) []chain) func(int) []chain {
	var made sync.Map
	return func(length int) []chain {
		chains, known := made.Load(length)
		if !known {
			chains, _ = made.LoadOrStore(length, makeChains(length))
		}
		return chains.([]chain)
	}
}

var rearrangements = combine(additions, byteOrders, inversions)

// reshapings returns the ways to cut and order a value whose shortest sample has that many bits.
func reshapings(name string, shortest int) []family {
	switch name {
	case "uid", "raw":
		if shortest > longestBitSliced {
			return []family{{heads: byteSlicesOf(shortest / 8), tails: byteOrders}}
		}
		return []family{
			{heads: byteSlicesOf(shortest / 8), tails: rearrangements},
			{combine(byteOrders, inversions), uidSlicesOf(shortest), true},
		}
	case "ndef":
		return []family{{heads: []chain{{}}, tails: []chain{{}}}}
	case "bits":
		orders := combine(bitOrders, inversions)
		return []family{{heads: orders, tails: []chain{{}}}, {orders, wiegandSlicesOf(shortest), true}}
	}
	return []family{{heads: []chain{{}, newChain(7, "|reverse")}, tails: []chain{{}}}}
}

func combine(stages ...[]chain) []chain {
	composed := []chain{{}}
	for _, stage := range stages {
		var next []chain
		for _, before := range composed {
			for _, c := range stage {
				next = append(next, before.then(c))
			}
		}
		composed = next
	}
	return composed
}

func byteSlices(length int) []chain {
	cuts := []chain{{}}
	for count := min(length, widestByteSlice); count > 0; count-- {
		cost := 4.0
		if count == 3 || count == 4 {
			cost = 2.5
		}
		cuts = append(cuts, newChain(cost, "|first #", count), newChain(cost+0.1, "|last #", count))
		for start := 1; start+count < length; start++ {
			inner := cost + math.Log2(float64(length)) - 0.5
			if count == 1 && start == length-3 {
				inner = 4 // where door readers take a facility code from
			}
			cuts = append(cuts, newChain(inner, "|bytes # #", start, count))
		}
	}
	return cuts
}

// bitSlices favours what Wiegand layouts do: a field that ends at the last bit or before a parity bit, and is whole
// bytes wide. Of two that fit, the wider wins, since it explains the zeros in front.
func bitSlices(length int, isWiegand bool) (cuts []chain) {
	anywhere := math.Log2(float64(length))
	for start := range length {
		for count := 2; count <= min(widestBitSlice, length-start); count++ {
			end := start + count
			cost := 2*anywhere - float64(count)/100
			if end >= length-1 {
				cost -= anywhere - 2
			}
			if start <= 1 {
				cost -= anywhere - 3
			}
			if count%8 == 0 {
				cost -= 1.5
			}
			if !isWiegand {
				cost += 3
			}
			if count < length && (isWiegand || start%8+count%8 != 0) {
				cuts = append(cuts, newChain(max(cost, 2), "|bits # #", start, count))
			}
		}
	}
	return cuts
}
