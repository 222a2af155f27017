package formats

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"utrust-agent/pacs"
)

// origin is the values of all samples under one view. The pieces of one rule come from one source.
type origin struct {
	view   interpretation
	cost   float64
	values []sourceValue
}

type sourceValue struct {
	name string
	cost float64
	// data has an entry for each sample.
	data []datum
}

// sources returns the views that all samples share.
func (r *Rules) sources(samples []Sample) []*origin {
	var sources []*origin
	byName := map[[3]string]*origin{}
	record := func(v interpretation, cost float64, name string, nameCost float64, d datum) {
		key := [3]string{v.frame, v.format}
		if v.fields == nil {
			key[2] = name
		}
		if byName[key] == nil {
			byName[key] = &origin{view: v, cost: cost}
			sources = append(sources, byName[key])
		}
		s := byName[key]
		at := slices.IndexFunc(s.values, func(value sourceValue) bool { return value.name == name })
		if at < 0 {
			at = len(s.values)
			s.values = append(s.values, sourceValue{name: name, cost: nameCost})
		}
		s.values[at].data = append(s.values[at].data, d)
	}
	for _, sample := range samples {
		views := r.interpretations(sample.Card)
		for _, v := range views[1:] {
			for i, number := range []pacs.Number{v.fields.Number, v.fields.Facility, v.fields.Issue, v.fields.OEM} {
				if number.Value != nil {
					record(v, r.viewCost(v), []string{"number", "facility", "issue", "oem"}[i], float64(i), numberDatum(number))
				}
			}
		}
		uid, rawDiffers := uidOf(sample.Card)
		if views[0].bits != "" {
			record(interpretation{}, 2, "bits", 0, datum{bits: views[0].bits, print: printBinary})
		}
		if uid != nil && !sample.Card.RandomUID() {
			record(interpretation{}, 0.5, "uid", 0, bytesDatum(uid))
		}
		if rawDiffers {
			record(interpretation{}, 3, "raw", 0, bytesDatum(sample.Card.Raw))
		}
	}
	for _, s := range sources {
		s.values = slices.DeleteFunc(s.values, func(value sourceValue) bool { return len(value.data) < len(samples) })
	}
	return sources
}

func (r *Rules) viewCost(v interpretation) float64 {
	switch {
	case v.layout == nil:
		return 0.5
	case v.frame != "" && v.layout.Checked():
		return 4
	case v.frame != "":
		return 12 // nearly any bytes fit a frame without checks that holds a format without checks
	case slices.Contains(defaultFormats, v.format), slices.Contains(r.site, v.layout):
		return 0
	case v.layout.Checked():
		return 1.5
	}
	return 2.5
}

// chain is some filters as a template spells them, and what they cost.
type chain struct {
	text    string
	filters []filter
	cost    float64
}

// newChain takes filters written "|reverse|dec".
func newChain(cost float64, format string, numbers ...int) chain {
	s := chain{text: format, cost: cost}
	for _, n := range numbers {
		s.text = strings.Replace(s.text, "#", fmt.Sprint(n), 1)
	}
	sections, _ := splitBraces("{"+s.text+"}", 0)
	for _, section := range sections[1:] {
		f, err := parseFilter(section.words)
		if err != nil {
			panic("the search wrote a bad filter: " + err.Error())
		}
		s.filters = append(s.filters, f)
	}
	return s
}

func (s chain) then(next chain) chain {
	return chain{s.text + next.text, slices.Concat(s.filters, next.filters), s.cost + next.cost}
}

func (s chain) apply(d datum) (_ datum, ok bool) {
	var err error
	for i := 0; i < len(s.filters) && err == nil; i++ {
		d, err = s.filters[i].apply(d)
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

// The widest slices that are tried, and the longest UID that is cut between its bytes.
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

var rearrangements = compose(additions, byteOrders, inversions)

// reshapings returns the ways to cut and order a value whose shortest sample has that many bits.
func reshapings(name string, shortest int) []family {
	switch name {
	case "uid", "raw":
		families := []family{{heads: byteSlices(shortest / 8), tails: rearrangements}}
		if shortest <= longestBitSliced {
			families = append(families, family{compose(byteOrders, inversions), bitSlices(shortest, false), true})
		}
		return families
	case "bits":
		orders := compose(bitOrders, inversions)
		return []family{{heads: orders, tails: []chain{{}}}, {orders, bitSlices(shortest, true), true}}
	}
	return []family{{heads: []chain{{}, newChain(7, "|reverse")}, tails: []chain{{}}}}
}

func compose(stages ...[]chain) []chain {
	composed := []chain{{}}
	for _, stage := range stages {
		var next []chain
		for _, before := range composed {
			for _, s := range stage {
				next = append(next, before.then(s))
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
