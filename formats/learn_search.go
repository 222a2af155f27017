package formats

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode"

	"utrust-agent/internal/keys"
)

// candidate is a template that gives every sample's text.
type candidate struct {
	source   *origin
	template string
	cost     float64
	// margin is how much less the rule costs than the samples' own digits.
	margin   float64
	unpadded bool
}

const (
	constantCost     = 4.0
	secondFieldCost  = 2.0
	groupCost        = 2.0
	longestSeparator = 3
	piecesPerPlace   = 12
	mostCandidates   = 5000
)

func search(sources []*origin, texts []string) []candidate {
	found := searchPlain(sources, texts)
	if size, separator, joined := ungroup(texts); joined != nil {
		for _, c := range searchPlain(sources, joined) {
			if strings.Count(c.template, "{") == 1 && c.template[0] == '{' && strings.HasSuffix(c.template, "}") {
				c.template = fmt.Sprintf("%s|group %d %s}", strings.TrimSuffix(c.template, "}"), size, separator)
				c.cost += groupCost
				found = append(found, c)
			}
		}
	}
	return found
}

// ungroup takes the separators out of texts such as 26:DE:FA:E7. It returns no texts where there are none.
func ungroup(texts []string) (size int, separator string, joined []string) {
	size = strings.IndexAny(texts[0], " :-.,_/")
	if size < 1 {
		return 0, "", nil
	}
	separator = texts[0][size : size+1]
	for _, text := range texts {
		plain := strings.ReplaceAll(text, separator, "")
		if group(plain, arguments{count: size, separator: separator}) != text {
			return 0, "", nil
		}
		joined = append(joined, plain)
	}
	if separator == " " {
		separator = "' '"
	}
	return size, separator, joined
}

// placed is a piece where it stands in the first sample's text.
type placed struct {
	piece
	start, end int
}

type composer struct {
	source *origin
	texts  []string
	budget float64
	// digitCost is what one unexplained digit costs.
	digitCost float64
	found     []candidate
}

func searchPlain(sources []*origin, texts []string) []candidate {
	c := composer{texts: texts, digitCost: math.Log2(10)}
	if strings.ContainsAny(strings.ToUpper(texts[0][commonEnds(texts, false):]), "ABCDEF") {
		c.digitCost = 4
	}
	c.budget = c.information()
	for _, c.source = range sources {
		places := c.place()
		for _, first := range places {
			c.try(first)
			for _, second := range places {
				if gap := second.start - first.end; gap >= 0 && gap <= longestSeparator {
					c.try(first, second)
				}
			}
		}
	}
	return c.found
}

// place keeps the cheapest pieces for each stretch of the first text.
func (c *composer) place() (places []placed) {
	var pieces []piece
	for _, value := range c.source.values {
		pieces = append(pieces, value.pieces(c.texts, c.budget)...)
	}
	slices.SortStableFunc(pieces, func(a, b piece) int { return cmp.Compare(a.cost, b.cost) })
	crowd := map[[2]int]int{}
	for _, p := range pieces {
		for start := 0; start < len(c.texts[0]) && p.cost <= c.budget; start++ {
			end := start + len(p.outputs[0])
			if stretch := [2]int{start, end}; strings.HasPrefix(c.texts[0][start:], p.outputs[0]) && crowd[stretch] < piecesPerPlace {
				crowd[stretch]++
				places = append(places, placed{p, start, end})
			}
		}
	}
	return places[:min(len(places), 1500)]
}

// try records the template made of these pieces and the constant text around them, if it fits every sample.
func (c *composer) try(pieces ...placed) {
	text := c.texts[0]
	before := text[:pieces[0].start]
	after := text[pieces[len(pieces)-1].end:]
	found := candidate{source: c.source, cost: c.source.cost + c.constantCost(before) + c.constantCost(after)}
	constants := []string{before, after}
	if len(pieces) == 2 {
		separator := text[pieces[0].end:pieces[1].start]
		constants = []string{before, separator, after}
		found.cost += secondFieldCost
		if strings.ContainsFunc(separator, isAlphanumeric) {
			found.cost += c.constantCost(separator)
		}
	}
	for _, p := range pieces {
		found.cost += p.cost
		found.unpadded = found.unpadded || p.unpadded
	}
	found.margin = c.budget - found.cost
	if found.margin < 0 || len(c.found) >= mostCandidates {
		return
	}
	for i, want := range c.texts {
		got := before
		for j, p := range pieces {
			got += p.outputs[i] + constants[j+1]
		}
		if got != want {
			return
		}
	}
	found.template = keys.Stroke{Text: before}.String()
	for j, p := range pieces {
		found.template += p.template + keys.Stroke{Text: constants[j+1]}.String()
	}
	c.found = append(c.found, found)
}

func isAlphanumeric(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) }

func isHexDigit(r rune) bool { return unicode.Is(unicode.ASCII_Hex_Digit, r) }

// constantCost charges only for what the card might have explained, so a prefix such as "ID-" is nearly free.
func (c *composer) constantCost(text string) float64 {
	if !strings.ContainsFunc(text, isHexDigit) {
		return float64(min(len(text), 1))
	}
	if strings.Trim(text, "0") == "" {
		return 2*constantCost + c.digitCost*float64(len(text)) // nearly always padding
	}
	return constantCost + c.digitCost*float64(countFunc(text, isHexDigit))
}

func countFunc(text string, counts func(rune) bool) (n int) {
	for _, r := range text {
		if counts(r) {
			n++
		}
	}
	return n
}

// information is what it costs to spell the texts out. Zeros in front are free, and what all share is paid once.
func (c *composer) information() float64 {
	digits := func(text string) (n int) {
		for _, run := range strings.FieldsFunc(text, func(r rune) bool { return !isHexDigit(r) }) {
			n += len(stripZeros(run))
		}
		return n
	}
	total := digits(c.texts[0])
	head := commonEnds(c.texts, false)
	tail := commonEnds(c.texts, true)
	for _, text := range c.texts[1:] {
		total += digits(text[head:max(head, len(text)-tail)])
	}
	return c.digitCost * float64(total)
}

// commonEnds counts the bytes that several texts share at their start, or at their end.
func commonEnds(texts []string, atEnd bool) int {
	at := func(text string, i int) byte {
		if atEnd {
			return text[len(text)-1-i]
		}
		return text[i]
	}
	for i := 0; len(texts) > 1; i++ {
		if slices.ContainsFunc(texts, func(text string) bool { return i >= len(text) || at(text, i) != at(texts[0], i) }) {
			return i
		}
	}
	return 0
}
