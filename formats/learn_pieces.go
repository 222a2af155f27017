package formats

import (
	"slices"
	"strings"
)

// piece is one {value|filters} whose output occurs in every sample's text.
type piece struct {
	template string
	cost     float64
	// outputs has an entry for each sample.
	outputs []string
	// unpadded marks a number that was as long as it can be in every sample, so that padding would not have shown.
	unpadded bool
}

// printing is one way to turn bits into text. Where the value prints that way by itself, it needs no filter.
type printing struct {
	chain
	isDefaultOf    []string
	variesInLength bool
}

var printings = []printing{
	{newChain(0.5, "|dec"), []string{"number", "facility", "issue", "oem"}, true},
	{newChain(1, "|hex"), []string{"uid", "raw"}, false},
	{newChain(2.5, "|hex|lower"), nil, false},
	{newChain(5, "|dec_bytes"), nil, false},
	{newChain(5, "|dec_nibbles"), nil, false},
	{newChain(4, "|bin"), []string{"bits"}, false},
}

const (
	commonPrintings = 3

	padCost     = 1.5
	cutCost     = 6.0
	shortestCut = 4
)

// pieces returns every way to print part of the texts from one value, up to a cost.
func (v sourceValue) pieces(texts []string, budget float64) (pieces []piece) {
	shortest := len(slices.MinFunc(v.data, func(a, b datum) int { return len(a.bits) - len(b.bits) }).bits)
	for _, f := range reshapings(v.name, shortest) {
		for _, head := range f.heads {
			begun, ok := head.apply(v.data[0])
			for i := 0; ok && i < len(f.tails); i++ {
				if v.cost+head.cost+f.tails[i].cost > budget {
					continue
				}
				for _, p := range printingsIn(texts[0], begun, f.tails[i], f.fine) {
					pieces = append(pieces, v.finish(head.then(f.tails[i]), p, texts, f.fine)...)
				}
			}
		}
	}
	return pieces
}

// printingsIn returns the printings under which a value, after one more step, may occur in text.
func printingsIn(text string, d datum, last chain, fine bool) (found []printing) {
	tried := printings
	if fine {
		tried = printings[:commonPrintings]
	}
	d, ok := last.apply(d)
	for i := 0; ok && i < len(tried); i++ {
		if printed, _ := tried[i].apply(d); mayOccur(printed.text, text, fine) {
			found = append(found, tried[i])
		}
	}
	return found
}

// mayOccur is the quick test that spares most values the full treatment.
func mayOccur(printed, text string, whole bool) bool {
	if strings.Contains(text, stripZeros(printed)) {
		return true
	}
	return !whole && len(printed) > shortestCut &&
		(strings.Contains(text, printed[:shortestCut]) || strings.Contains(text, printed[len(printed)-shortestCut:]))
}

func (v sourceValue) finish(reshape chain, p printing, texts []string, whole bool) (pieces []piece) {
	printed := make([]datum, len(texts))
	both := reshape.then(p.chain)
	for i := range printed {
		var ok bool
		printed[i], ok = both.apply(v.data[i])
		if !ok {
			return nil
		}
	}
	spelling := p.text
	if base, rest, _ := strings.Cut(p.text[1:]+"|", "|"); isDefaultPrinting(base, v.name) {
		spelling = strings.TrimSuffix("|"+rest, "|")
	}
	for _, ending := range endings(printed, texts, whole) {
		found := piece{template: "{" + v.name + reshape.text + spelling + ending.text + "}", cost: v.cost + both.cost + ending.cost}
		for i, text := range texts {
			if d, _ := ending.apply(printed[i]); strings.Contains(text, d.text) {
				found.outputs = append(found.outputs, d.text)
			}
		}
		if len(found.outputs) == len(texts) {
			found.unpadded = p.variesInLength && ending.text == "" &&
				!slices.ContainsFunc(found.outputs, func(output string) bool { return len(output) != len(found.outputs[0]) })
			pieces = append(pieces, found)
		}
	}
	return pieces
}

func isDefaultPrinting(filter, value string) bool {
	return slices.ContainsFunc(printings, func(p printing) bool { return p.text == "|"+filter && slices.Contains(p.isDefaultOf, value) })
}

// endings returns the text filters for which some sample gives evidence: zeros added or dropped, and digits cut.
func endings(printed []datum, texts []string, whole bool) []chain {
	steps := []chain{{}}
	add := func(s chain) {
		if !slices.ContainsFunc(steps, func(other chain) bool { return other.text == s.text }) {
			steps = append(steps, s)
		}
	}
	for i, text := range texts {
		number := printed[i].text
		for padded := "0" + number; strings.Contains(text, padded); padded = "0" + padded {
			add(newChain(padCost, "|pad #", len(padded)))
		}
		if number != stripZeros(number) {
			add(newChain(3, "|strip_zeros"))
		}
		for n := shortestCut; n < len(number) && !whole; n++ {
			if strings.Contains(text, number[len(number)-n:]) {
				add(newChain(cutCost, "|right #", n))
			}
			if strings.Contains(text, number[:n]) {
				add(newChain(cutCost+1, "|left #", n))
			}
		}
	}
	for _, cut := range steps {
		if len(cut.filters) == 1 && strings.HasPrefix(cut.text, "|right") {
			n := cut.filters[0].count
			if slices.ContainsFunc(steps, func(s chain) bool { return s.text == newChain(0, "|pad #", n).text }) {
				add(cut.then(newChain(padCost, "|pad #", n)))
			}
		}
	}
	return steps
}
