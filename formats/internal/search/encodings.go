package search

import (
	"math"
	"slices"
	"strings"

	"utrust-agent/formats/internal/template"
)

// printing is one way to turn bits into text.
type printing struct {
	chain
	// base is 10 or 8 for a number that has no zeros in front, and can be given some.
	base int
	// varies is set where the length differs from card to card.
	varies bool
	// bits, if set, is the only width that is printed so.
	bits int
	// fewestBits, if set, is the least width that is printed so.
	fewestBits int
	// dropsZeros marks hex_list, which is plain hex unless some byte is small.
	dropsZeros bool
}

var (
	decimalPrinting = printing{chain: newChain(0.5, "|dec"), base: 10, varies: true}
	commonPrintings = []printing{decimalPrinting, {chain: newChain(1, "|hex")}, {chain: newChain(2.5, "|hex|lower")}}
	allPrintings    = append(slices.Clone(commonPrintings),
		// Of one byte this is only padded decimal, and as a rival would keep a facility code from ever being settled.
		printing{chain: newChain(5, "|dec_bytes"), fewestBits: 9},
		printing{chain: newChain(5, "|dec_nibbles")},
		printing{chain: newChain(4, "|bin")},
		printing{chain: newChain(4.5, "|signed"), varies: true, bits: 32},
		printing{chain: newChain(6, "|oct"), base: 8, varies: true},
		printing{chain: newChain(3.5, "|casi"), bits: 40},
		printing{chain: newChain(6, "|hex|ascii")},
		printing{chain: newChain(8, "|hex|lower|ascii")},
		printing{chain: newChain(8, "|dec|ascii"), varies: true},
	)
	textPrintings = func() []printing {
		printings := []printing{{varies: true}}
		for _, separator := range "/=:#-;,_?" {
			for _, side := range []string{"|after ", "|before "} {
				printings = append(printings, printing{chain: chainWith(3, side, string(separator)), varies: true})
			}
		}
		return printings
	}()
)

// Nobody both rearranges a value much and prints it in a rare way.
const rarePrintingsWithin = 10.0

// ownPrintings are the filters that a value needs not be given.
var ownPrintings = map[string]string{
	"number": "|dec", "facility": "|dec", "issue": "|dec", "oem": "|dec", "uid": "|hex", "raw": "|hex", "bits": "|bin",
}

// encoding is one value, cut, ordered and printed.
type encoding struct {
	value      *originValue
	head, tail *chain
	printing   *printing
	// fine marks slices cut between bytes.
	fine bool
}

func (w encoding) cost() float64 { return w.value.cost + w.head.cost + w.tail.cost + w.printing.cost }

// print returns the text for one sample, which is empty where there is none, and how many bits went into it.
func (w encoding) print(sample int) (text string, bits int) {
	d, ok := w.head.apply(w.value.data[sample])
	if ok {
		d, ok = w.tail.apply(d)
	}
	if !ok {
		return "", 0
	}
	return w.printing.text(d), d.Width()
}

func (p *printing) text(d template.Value) string {
	if (p.bits != 0 && p.bits != len(d.Bits)) || len(d.Bits) < p.fewestBits {
		return ""
	}
	printed, ok := p.apply(d)
	if !ok {
		return ""
	}
	return printed.String()
}

// template writes the encoding as a template, with more filters after it.
func (w encoding) template(ending string) string {
	printed := w.printing.spelling
	if rest, isOwn := strings.CutPrefix(printed+"|", ownPrintings[w.value.name]+"|"); isOwn && w.value.name != "ndef" {
		printed = strings.TrimSuffix("|"+rest, "|")
	}
	return "{" + w.value.name + w.head.spelling + w.tail.spelling + printed + ending + "}"
}

// eachEncoding visits every way to print the value that costs at most budget, with its text for the first sample.
// The extra printings are tried beside the rare ones.
func (v *originValue) eachEncoding(budget float64, extra []printing, visit func(w encoding, text string)) {
	shortest := len(slices.MinFunc(v.data, func(a, b template.Value) int { return len(a.Bits) - len(b.Bits) }).Bits)
	all := slices.Concat(allPrintings, extra)
	for _, f := range reshapings(v.name, shortest) {
		for h := range f.heads {
			begun, ok := f.heads[h].apply(v.data[0])
			for t := 0; ok && t < len(f.tails); t++ {
				w := encoding{value: v, head: &f.heads[h], tail: &f.tails[t], fine: f.fine}
				w.eachPrinting(begun, budget, all, visit)
			}
		}
	}
}

func (w encoding) eachPrinting(
	begun template.Value, budget float64, printings []printing, visit func(w encoding, text string),
) {
	spent := w.value.cost + w.head.cost + w.tail.cost
	if spent > budget {
		return
	}
	if w.value.name == "ndef" {
		printings = textPrintings
	} else if w.fine || spent > rarePrintingsWithin {
		printings = commonPrintings
	}
	d, ok := w.tail.apply(begun)
	for i := 0; ok && i < len(printings); i++ {
		w.printing = &printings[i]
		if spent+w.printing.cost > budget {
			continue
		}
		if text := w.printing.text(d); text != "" {
			visit(w, text)
		}
	}
}

// A number that the reader decoded has no width in bits, and is taken for a 26-bit badge's.
const decodedFacilityBits, decodedNumberBits = 8, 16

// fullWidth is how many digits the largest number of that many bits has.
func fullWidth(valueName string, bits, base int) int {
	switch {
	case bits == 0 && valueName == "facility":
		bits = decodedFacilityBits
	case bits == 0:
		bits = decodedNumberBits
	}
	return int(math.Ceil(float64(bits) / math.Log2(float64(base))))
}
