package search

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"utrust-agent/formats/internal/template"
	"utrust-agent/internal/keyboard/keys"
)

// candidate is a template that gives every sample's text.
type candidate struct {
	origin   *origin
	template string
	cost     float64
	pieces   int
	// fixed is the text between the pieces, and around them.
	fixed []string
	// fixedDigits is set where that has digits, and adds where a piece has a check digit or an offset.
	fixedDigits, adds bool
	// collides is set where two fields are joined so that two cards could give one text.
	collides bool
}

const (
	groupCost      = 2.0
	mostCandidates = 200
)

// search returns the candidates that may be offered, cheapest first. The first is confirmed by the real rules.
func (s *solver) search() []candidate {
	texts := s.texts()
	found := slices.Concat(compose(s.origins, texts), s.searchGrouped(texts))
	for _, known := range s.notations() {
		if s.confirms(known) {
			found = append(found, known)
		}
	}
	slices.SortStableFunc(found, func(a, b candidate) int { return cmp.Compare(a.cost, b.cost) })
	budget := information(texts)
	var offered []candidate
	for _, c := range found[:min(len(found), mostCandidates)] {
		unproven := len(texts) == 1 && (c.fixedDigits || c.adds)
		switch {
		case c.cost > budget:
		case len(offered) == 0 && !s.confirms(c):
		case c.collides || unproven:
			s.rejected = append(s.rejected, c)
		default:
			offered = append(offered, c)
		}
	}
	if len(offered) == 0 || (!s.isPlain(offered[0]) && offered[0].cost > budget-oddMargin) {
		return nil
	}
	// Fields that would collide must not come back with the facility code as fixed text.
	if offered[0].fixedDigits &&
		slices.ContainsFunc(s.rejected, func(c candidate) bool { return c.collides && c.cost < offered[0].cost }) {
		return nil
	}
	// Where what may not be offered is much the simplest, the rest fit only by chance.
	if len(s.rejected) > 0 && s.rejected[0].cost+rivalMargin < offered[0].cost {
		return nil
	}
	return offered
}

// grouping is how a text such as 26:DE:FA:E7 or 0x26 0xDE is made from its digits.
type grouping struct {
	before, separator, after string
	size                     int
}

var firstGroup = regexp.MustCompile(
	`^(?:(0x)([[:xdigit:]]{2})(.*?0x)|([^[:xdigit:]]*)([[:xdigit:]]+)([^[:xdigit:]]+)[[:xdigit:]])`)

// ungroup takes the separators out of the texts. It returns no texts where they are not all grouped alike.
func ungroup(texts []string) (g grouping, joined []string) {
	match := firstGroup.FindStringSubmatch(texts[0])
	if match == nil {
		return g, nil
	}
	g = grouping{before: match[1] + match[4], size: len(match[2] + match[5]), separator: match[3] + match[6]}
	g.after = texts[0][len(strings.TrimRightFunc(texts[0], func(r rune) bool { return !isHexDigit(r) })):]
	for _, text := range texts {
		digits := strings.ReplaceAll(strings.TrimSuffix(strings.TrimPrefix(text, g.before), g.after), g.separator, "")
		if !isSeparator(g.separator) ||
			g.before+template.Group(digits, template.Arguments{Count: g.size, Separator: g.separator})+g.after != text {
			return g, nil
		}
		joined = append(joined, digits)
	}
	return g, joined
}

func (s *solver) searchGrouped(texts []string) (found []candidate) {
	g, joined := ungroup(texts)
	if joined == nil {
		return nil
	}
	for _, c := range compose(s.origins, joined) {
		if c.pieces != 1 || strings.Join(c.fixed, "") != "" {
			continue
		}
		grouped := fmt.Sprintf("%s|group %d %s}", strings.TrimSuffix(c.template, "}"), g.size,
			template.QuoteArgument(g.separator))
		c.template = keys.Stroke{Text: g.before}.String() + grouped + keys.Stroke{Text: g.after}.String()
		c.cost += groupCost
		c.fixed = []string{g.before, g.after}
		found = append(found, c)
	}
	return found
}
