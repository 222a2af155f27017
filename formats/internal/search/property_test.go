package search

import (
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"math/big"
	"math/rand/v2"
	"runtime"
	"slices"
	"strconv"
	"sync"
	"testing"

	"utrust-agent/formats/internal/rules"
	"utrust-agent/internal/card"
	"utrust-agent/internal/testkit"
	"utrust-agent/pacs"
)

// site is a made-up desk: a plausible rule, and a supply of its cards.
type site struct {
	rule    rules.Spec
	newCard func() *card.Credential
}

func randomSite(t *testing.T, random *rand.Rand) site {
	pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
	randomBits := func(n int) pacs.Bits { return pacs.FromInt(new(big.Int).SetUint64(random.Uint64()>>(64-n)), n) }
	prefix := pick("", "", "", "", "ID", "9", "E-")
	switch random.IntN(4) {
	case 0:
		format := pacs.Lookup(pick("H10301", "H10301", "C1k35s", "C1k48s", "H10304", "H10306", "ind26", "Kantech"))
		width := func(role pacs.Role) (n int) {
			for _, r := range format.Roles() {
				if r == role {
					n++
				}
			}
			return n
		}
		facility := pacs.NumberOf(randomBits(width(pacs.RoleFacility)))
		keys := prefix + pick("{number}", "{number|pad 8}", "{facility}-{number}", "{facility}{number|pad 8}", "{number|hex}")
		return site{rules.Spec{Format: []string{format.Name}, Keys: &keys}, func() *card.Credential {
			bits, err := format.Encode(pacs.Fields{
				Facility: facility, Number: pacs.NumberOf(randomBits(width(pacs.RoleNumber))),
			})
			testkit.Must(t, err)
			return cardOf(t, "iclass:0b"+string(bits))
		}}
	case 1:
		length, width := 41+random.IntN(5), 14+random.IntN(11)
		keys := fmt.Sprintf("%s{bits|bits %d %d|dec}", prefix, length-width-1-random.IntN(2), width)
		return site{rules.Spec{Keys: &keys}, func() *card.Credential {
			return cardOf(t, "iclass:0b"+string(randomBits(length)))
		}}
	}
	kind, bits := "iso14443a:", 32
	switch random.IntN(3) {
	case 0:
		kind, bits = "iso14443a:04", 48
	case 1:
		kind, bits = "lf:", 40
	}
	keys := prefix + "{uid" + pick("", "", "|first 3", "|first 4", "|last 3", "|last 4", "|bytes 1 3") +
		pick("", "", "", "|bcc", "|prepend 88") +
		pick("", "", "|reverse", "|reverse", "|mirror", "|reverse_bits") + pick("", "", "", "|invert") +
		pick("", "|lower", "|dec", "|dec", "|dec|pad 10", "|dec|pad 18", "|dec|right 6", "|dec_bytes") + "}"
	return site{rules.Spec{Keys: &keys}, func() *card.Credential {
		for {
			if c := cardOf(t, kind+hex.EncodeToString(randomBits(bits).Bytes())); !c.RandomUID() {
				return c
			}
		}
	}}
}

func (s site) draw() Sample {
	c := s.newCard()
	text, _ := plain.preview(s.rule, c)
	return Sample{c, text}
}

// eachSite runs a trial for many seeded sites, and counts the outcomes.
func eachSite(t *testing.T, usual int, trial func(site, *rand.Rand) string) (outcomes map[string]int, sites int) {
	sites = testkit.Number(t, "UTRUST_LEARN_SITES", usual)
	results := make([]string, sites)
	var workers sync.WaitGroup
	for first := range runtime.GOMAXPROCS(0) {
		workers.Go(func() {
			for i := first; i < sites; i += runtime.GOMAXPROCS(0) {
				random := rand.New(rand.NewPCG(7, uint64(i)))
				results[i] = trial(randomSite(t, random), random)
			}
		})
	}
	workers.Wait()
	outcomes = map[string]int{}
	for _, result := range results {
		outcomes[result]++
	}
	t.Logf("of %d sites: %v", sites, outcomes)
	return outcomes, sites
}

// A few cards cannot always settle a rule. What must not happen is a wrong rule that is called sure.
func TestNoSureRuleIsWrong(t *testing.T) {
	const freshCards = 200
	outcomes, sites := eachSite(t, 200, func(s site, random *rand.Rand) string {
		samples := []Sample{s.draw(), s.draw(), s.draw()}[:1+random.IntN(3)]
		lesson, err := plain.learn(samples)
		if err != nil {
			return "no rule"
		}
		rules, _ := plain.Only(lesson.Rule)
		for range freshCards {
			fresh := s.draw()
			if result, _ := rules.Decide(fresh.Card, nil); result.Keys.Text() == fresh.Text {
				continue
			}
			if lesson.Sure() {
				t.Errorf("%s %v was learnt as %s %v from %d cards, and called sure", s.rule.Template(), s.rule.Format,
					lesson.Rule.Template(), lesson.Rule.Format, len(samples))
				return "sure and wrong"
			}
			return "open and wrong"
		}
		return map[bool]string{true: "sure and right", false: "open and right"}[lesson.Sure()]
	})
	// About a third are, and a few hundred sites stray from that by some points.
	if outcomes["sure and right"] < sites/4 {
		t.Error("too few are called sure for the word to be of use")
	}
}

func TestThreeCardsFindMostRules(t *testing.T) {
	outcomes, sites := eachSite(t, 100, func(s site, _ *rand.Rand) string {
		lesson, err := plain.learn([]Sample{s.draw(), s.draw(), s.draw()})
		for range 20 {
			fresh := s.draw()
			if text, _ := plain.preview(lesson.Rule, fresh.Card); err != nil || text != fresh.Text {
				return "not found"
			}
		}
		return "found"
	})
	if outcomes["found"] < sites*90/100 {
		t.Error("want 90% found")
	}
}

// slip changes, adds, drops or swaps one digit.
func slip(text string, random *rand.Rand) string {
	for {
		at := random.IntN(len(text))
		digit := strconv.Itoa(random.IntN(10))
		slipped := text
		switch kind := random.IntN(4); {
		case !isHexDigit(rune(text[at])):
		case kind == 0:
			slipped = text[:at] + digit + text[at+1:]
		case kind == 1:
			at += random.IntN(2)
			slipped = text[:at] + digit + text[at:]
		case kind == 2:
			slipped = text[:at] + text[at+1:]
		case at+1 < len(text):
			slipped = text[:at] + text[at+1:at+2] + text[at:at+1] + text[at+2:]
		}
		if slipped != text && slipped != "" {
			return slipped
		}
	}
}

func TestSlipsAreCaught(t *testing.T) {
	outcomes, sites := eachSite(t, 200, func(_ site, random *rand.Rand) string {
		// The cards and numbers are those that other systems are known to show, with other digits.
		known := testkit.FieldCases[random.IntN(len(testkit.FieldCases))]
		like := cardOf(t, known.Card)
		views := plain.interpretations(like)
		var seed [32]byte
		binary.LittleEndian.PutUint64(seed[:], random.Uint64())
		s := site{rules.Spec{Keys: &known.Template}, func() *card.Credential {
			return probeLike(like, views[min(1, len(views)-1)], rand.NewChaCha8(seed))
		}}
		right := s.draw()
		for ; right.Text == ""; right = s.draw() {
			seed[8]++
		}
		slipped := slip(right.Text, random)
		lesson, err := plain.learn([]Sample{{right.Card, slipped}})
		doubt, isDoubt := errors.AsType[*Doubt](err)
		switch {
		case err == nil:
			t.Logf("%s for %s (%s) became %s", slipped, right.Text, known.Template, lesson.Rule.Template())
			return "became a rule"
		case isDoubt && doubt.Meant == right.Text:
			return "right suggestion"
		}
		t.Logf("%s for %s (%s): %.110s", slipped, right.Text, known.Template, err)
		return "refused otherwise"
	})
	if 100*outcomes["became a rule"] >= sites || 100*outcomes["right suggestion"] < 95*sites {
		t.Error("want under 1% to become a rule, and 95% to get the right suggestion")
	}
}

// plain knows only the built-in formats.
var plain = Searcher{new(rules.Set)}

func (r Searcher) learn(samples []Sample) (Lesson, error) { return r.LearnWith(samples, Affixes{}) }

func cardOf(t *testing.T, text string) *card.Credential {
	c, err := card.Parse(text)
	testkit.Must(t, err)
	return c
}

func TestAListFindsWhatSamplesFind(t *testing.T) {
	const rows = 40
	outcomes, _ := eachSite(t, 60, func(s site, _ *rand.Rand) string {
		var samples []Sample
		var cards []*card.Credential
		column := Column{Name: "Card"}
		for range rows {
			sample := s.draw()
			samples, cards = append(samples, sample), append(cards, sample.Card)
			column.Cells = append(column.Cells, sample.Text)
		}
		givesAll := func(lesson Lesson) bool {
			return !slices.ContainsFunc(samples, func(sample Sample) bool {
				text, _ := plain.preview(lesson.Rule, sample.Card)
				return text != sample.Text
			})
		}
		if lesson, err := plain.learn(samples[:3]); err != nil || !givesAll(lesson) {
			return "not found by samples"
		}
		for taps := 3; taps <= 8; taps++ {
			if listing, err := plain.LearnFromList(cards[:taps], []Column{column}, Affixes{}); err == nil && givesAll(listing.Lesson) {
				return "found by both"
			}
		}
		t.Logf("%s %v", s.rule.Template(), s.rule.Format)
		return "missed by the list"
	})
	if 100*outcomes["missed by the list"] > outcomes["found by both"] {
		t.Error("want under 1% missed")
	}
}
