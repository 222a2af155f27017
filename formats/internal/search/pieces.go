package search

import (
	"math"
	"math/big"
	"regexp"
	"slices"
	"strings"

	"utrust-agent/formats/internal/template"
)

// piece is one {value|filters} whose output occurs in every sample's text.
type piece struct {
	template string
	cost     float64
	// outputs has an entry for each sample.
	outputs []string
	// varies is set where the length differs from card to card.
	varies bool
	isHex  bool
	ending ending
}

// ending is the text filters at the end of a piece.
type ending struct {
	chain
	// pad is the width that the piece is filled up to. With assumed, no sample shows that it is.
	pad     int
	assumed bool
	// cuts is set where digits are dropped. Such a piece stands alone.
	cuts bool
	// adds is set for a check digit or an offset, which one card cannot tell from a typing mistake.
	adds bool
}

const (
	padCost = 1.5
	// oddPadCost is for a width that is not that of the field's largest number.
	oddPadCost  = 4.0
	cutCost     = 6.0
	luhnCost    = 4.0
	offsetCost  = 5.0
	shortestCut = 4
	// Offsets are looked for only in values that are read as plainly as this.
	offsetsWithin = 5.0
)

// pieces returns every way to print part of the texts from one value, up to a cost.
func (v *originValue) pieces(texts []string, budget float64) (pieces []piece) {
	v.eachEncoding(budget, listPrintings(texts[0]), func(w encoding, printed string) {
		if mayOccur(printed, texts[0], w.fine) {
			pieces = append(pieces, w.pieces(texts)...)
		}
		if len(texts) > 1 && w.printing.base == 10 && w.cost() <= offsetsWithin {
			pieces = append(pieces, w.offsetPieces(texts, 0)...)
		}
		// A fixed start that a check digit covers is an offset too.
		if len(texts) > 1 && w.printing.base == 10 && w.cost() <= plainWithin && !w.fine {
			pieces = append(pieces, w.offsetPieces(texts, 1)...)
		}
	})
	return pieces
}

var listedBytes = regexp.MustCompile(
	`[[:xdigit:]]([^[:xdigit:]]{1,2})[[:xdigit:]]{1,3}([^[:xdigit:]]{1,2})[[:xdigit:]]`)

// listPrintings returns the printings of bytes one by one, with the separator that the text seems to have.
func listPrintings(text string) []printing {
	match := listedBytes.FindStringSubmatch(text)
	if match == nil || match[1] != match[2] || !isSeparator(match[1]) {
		return joinedListPrintings
	}
	return listPrintingsWith(match[1])
}

var joinedListPrintings = listPrintingsWith("")

func listPrintingsWith(separator string) []printing {
	cost := 4.0
	if separator == "" {
		cost = 5 // few systems print numbers that two cards can share
	}
	hex := chainWith(cost, "|hex_list ", separator)
	return []printing{
		{chain: chainWith(cost, "|dec_list ", separator), varies: true},
		{chain: hex, varies: true, dropsZeros: true},
		{chain: hex.then(newChain(0.5, "|lower")), varies: true, dropsZeros: true},
	}
}

// isSeparator reports whether a filter can be given the text as one.
func isSeparator(text string) bool {
	return text != "" && len(text) <= template.MaxSeparator && !strings.ContainsAny(text, `'"`)
}

// mayOccur is the quick test that spares most values the full treatment.
func mayOccur(printed, text string, whole bool) bool {
	if strings.Contains(text, template.StripZeros(printed)) {
		return true
	}
	return !whole && len(printed) > shortestCut &&
		(strings.Contains(text, printed[:shortestCut]) || strings.Contains(text, printed[len(printed)-shortestCut:]))
}

func (w encoding) pieces(texts []string) (pieces []piece) {
	printed := make([]string, len(texts))
	full := 0
	showsItself := !w.printing.dropsZeros
	for i := range printed {
		var bits int
		printed[i], bits = w.print(i)
		if printed[i] == "" {
			return nil
		}
		showsItself = showsItself || len(strings.Join(hexRuns(printed[i]), "")) < bits/4
		if w.printing.base != 0 {
			full = max(full, fullWidth(w.value.name, bits, w.printing.base), len(printed[i]))
		}
	}
	if !showsItself {
		return nil
	}
	for _, e := range w.endings(printed, texts, full) {
		found := piece{
			template: w.template(e.spelling), cost: w.cost() + e.cost, ending: e,
			isHex:  strings.HasPrefix(w.printing.spelling, "|hex"),
			varies: (w.printing.varies && (full == 0 || e.pad < full)) || e.spelling == stripZerosEnding.spelling,
		}
		for i, text := range texts {
			if d, ok := e.apply(template.Value{Text: printed[i]}); ok && strings.Contains(text, d.Text) {
				found.outputs = append(found.outputs, d.Text)
			}
		}
		if len(found.outputs) == len(texts) {
			pieces = append(pieces, found)
		}
	}
	return pieces
}

var (
	stripZerosEnding = ending{chain: newChain(2.5, "|strip_zeros")}
	luhnChain        = newChain(luhnCost, "|luhn")
)

func padEnding(width, full int) ending {
	cost := oddPadCost
	if width == full {
		cost = padCost
	}
	return ending{chain: newChain(cost, "|pad #", width), pad: width}
}

// endings returns the text filters for which some sample gives evidence: zeros added or dropped, digits cut, and a
// check digit. Full is the width of the field's largest number, where the printing is of a number.
func (w encoding) endings(printed, texts []string, full int) []ending {
	endings := []ending{{}}
	add := func(e ending) {
		if !slices.ContainsFunc(endings, func(other ending) bool { return other.spelling == e.spelling }) {
			endings = append(endings, e)
		}
	}
	for i, text := range texts {
		for padded := "0" + printed[i]; (full > 0 || !w.printing.varies) &&
			strings.Contains(text, padded); padded = "0" + padded {
			add(padEnding(len(padded), full))
		}
		if printed[i] != template.StripZeros(printed[i]) {
			add(stripZerosEnding)
		}
	}
	if w.printing.base == 10 && !w.fine {
		for _, e := range endings {
			add(ending{chain: e.then(luhnChain), pad: e.pad, adds: true})
		}
	}
	if full > 0 && !slices.ContainsFunc(printed, func(number string) bool { return len(number) < full }) {
		assumed := padEnding(full, full)
		assumed.assumed = true
		add(assumed)
	}
	// Numbers that all happen to be short do not show whether longer ones are cut. A format's field is not cut.
	longest := len(slices.MaxFunc(printed, func(a, b string) int { return len(a) - len(b) }))
	for _, width := range commonWidths {
		if width >= longest && width < full && !w.fine && ownPrintings[w.value.name] != "|dec" {
			add(ending{chain: newChain(cutCost, "|right #", width), cuts: true})
		}
	}
	for i := 0; i < len(texts) && !w.fine; i++ {
		for _, e := range cutEndings(printed[i], texts[i], printed) {
			add(e)
		}
	}
	return endings
}

func cutEndings(number, text string, all []string) (endings []ending) {
	for n := shortestCut; n < len(number); n++ {
		if strings.Contains(text, number[len(number)-n:]) {
			endings = append(endings, ending{chain: newChain(cutCost, "|right #", n), cuts: true})
			if slices.ContainsFunc(all, func(other string) bool { return len(other) < n }) {
				endings = append(endings, ending{chain: newChain(cutCost+padCost, "|pad #|right #", n, n), cuts: true})
			}
		}
		// A system that keeps the last digits as a number has no zeros in front of them.
		if last := number[len(number)-n:]; last[0] == '0' && text == template.StripZeros(last) {
			endings = append(endings, ending{chain: newChain(cutCost+1, "|right #|strip_zeros", n), cuts: true})
		}
		if strings.Contains(text, number[:n]) {
			endings = append(endings, ending{chain: newChain(cutCost+1, "|left #", n), cuts: true})
		}
	}
	return endings
}

// offsetPieces returns the pieces in which a number of each text is this encoding's, plus one constant. So many
// check digits follow it.
func (w encoding) offsetPieces(texts []string, checkDigits int) (pieces []piece) {
	difference := func(sample, run int) string {
		runs := decimalRuns(texts[sample])
		printed, _ := w.print(sample)
		encoded, isNumber := new(big.Int).SetString(printed, 10)
		if run >= len(runs) || !isNumber || len(runs[run]) <= checkDigits {
			return ""
		}
		shown, _ := new(big.Int).SetString(runs[run][:len(runs[run])-checkDigits], 10) // it is all digits
		return shown.Sub(shown, encoded).String()
	}
	for run := range decimalRuns(texts[0]) {
		offset := difference(0, run)
		if offset == "" || offset == "0" || len(offset) > template.MaxOffsetDigits || offset != difference(1, run) {
			continue
		}
		// A round offset is the likelier.
		cost := offsetCost + math.Log2(10)*float64(len(strings.Trim(offset, "-0"))) + 0.5*float64(strings.Count(offset, "0"))
		shifted := w
		shifted.printing = &printing{chain: w.printing.then(newChain(cost, "|add "+offset)), base: 10, varies: true}
		for _, p := range shifted.pieces(texts) {
			if checkDigits == 0 || p.ending.adds {
				p.ending.adds = true
				pieces = append(pieces, p)
			}
		}
	}
	return pieces
}
