package formats

import (
	"errors"
	"fmt"
	"math/big"
	"math/rand/v2"
	"strings"
	"testing"

	"utrust-agent/internal/card"
	"utrust-agent/internal/testkit"
	"utrust-agent/pacs"
)

func learn(t testing.TB, pairs ...string) (Lesson, error) {
	var samples []Sample
	for _, pair := range pairs {
		c, text, _ := strings.Cut(pair, "=")
		samples = append(samples, Sample{cardOf(t, c), text})
	}
	return new(Rules).Learn(samples)
}

func TestLearnFindsEveryFieldCase(t *testing.T) {
	for _, c := range fieldCases {
		lesson, err := learn(t, c.card+"="+c.text)
		if err != nil || lesson.Rule.Template() != c.template {
			t.Errorf("%s=%s: %s, %v; want %s", c.card, c.text, lesson.Rule.Template(), err, c.template)
		}
	}
}

func BenchmarkLearnFieldCases(b *testing.B) {
	for _, c := range fieldCases {
		b.Run(c.text, func(b *testing.B) {
			for b.Loop() {
				_, err := learn(b, c.card+"="+c.text)
				testkit.Must(b, err)
			}
		})
	}
}

func TestLearnComposes(t *testing.T) {
	for want, pairs := range map[string][]string{
		"{uid|reverse|lower|group 2 :}": {"iso14443a:26DEFAE7=e7:fa:de:26"},
		"{uid|group 2 ' '}":             {"iso14443a:26DEFAE7=26 DE FA E7"},
		"ID-{uid|dec}":                  {"iso14443a:26DEFAE7=ID-652147431"},
		"77{uid|last 3|dec|pad 8}":      {"iso14443a:26DEFAE7=7714613223", "iso14443a:1E068671=7700427633"},
		"{uid|reverse|dec|pad 10}":      {"iso14443a:26DEFAE7=3891977766", "iso14443a:E7FADE26=0652147431"},
		"{uid|strip_zeros}":             {"iso14443a:0BEDA996=BEDA996"},
		"{uid|first 4|dec}":             {"iso14443a:26DEFAE7=652147431", "iso14443a:04A9DBA2853280=78240674"},
		"{number}":                      {"lf:A0000000AF49D2A2=1337"},
		"{bits|bits 13 28|dec}":         {"iclass:0b010101010101" + "1" + "1000110011001010111100010111" + "0=147631895"},
	} {
		lesson, err := learn(t, pairs...)
		if err != nil || lesson.Rule.Template() != want {
			t.Errorf("%v: %s, %v; want %s", pairs, lesson.Rule.Template(), err, want)
		}
	}
}

func TestLearnAsksForAnotherCard(t *testing.T) {
	lesson, err := learn(t, "lf:0100745A70=0007625328")
	if err != nil || lesson.Sure() || lesson.Rivals[0].Template() != "{uid|last 3|dec|pad 10}" {
		t.Fatalf("got %+v, %v", lesson, err)
	}
	lesson, err = learn(t, "lf:0100745A70=0007625328", "lf:1122334455=0573785173", "lf:12F605F62B=4127585835")
	if err != nil || !lesson.Sure() || lesson.Rule.Template() != "{uid|last 4|dec|pad 10}" {
		t.Errorf("got %+v, %v", lesson, err)
	}
	lesson, _ = learn(t, "iso14443a:26DEFAE7=3891977766")
	if !lesson.Sure() || !lesson.PaddingUnknown {
		t.Errorf("got %+v", lesson)
	}
}

func TestLearnSaysWhenNothingFits(t *testing.T) {
	for _, pairs := range [][]string{
		{"iso14443a:26DEFAE7=12345678"},
		{"iso14443a:26DEFAE7=Smith"},
		{"iso14443a:08DEFAE7=08DEFAE7"},
		{"iso14443a:26DEFAE7=652147431", "iso14443a:26DEFAE7=3891977766"},
		{"iso14443a:26DEFAE7=652147431", "iso14443a:1EA68671=1904649758"},
	} {
		if lesson, err := learn(t, pairs...); !errors.Is(err, ErrNoRule) {
			t.Errorf("%v: %s, %v", pairs, lesson.Rule.Template(), err)
		}
	}
}

// site is a made-up desk: a plausible rule, and a supply of its cards.
type site struct {
	rule    RuleSpec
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
		return site{RuleSpec{Format: []string{format.Name}, Keys: &keys}, func() *card.Credential {
			bits, err := format.Encode(pacs.Fields{Facility: facility, Number: pacs.NumberOf(randomBits(width(pacs.RoleNumber)))})
			testkit.Must(t, err)
			return cardOf(t, "iclass:0b"+string(bits))
		}}
	case 1:
		length, width := 41+random.IntN(5), 14+random.IntN(11)
		keys := fmt.Sprintf("%s{bits|bits %d %d|dec}", prefix, length-width-1-random.IntN(2), width)
		return site{RuleSpec{Keys: &keys}, func() *card.Credential { return cardOf(t, "iclass:0b"+string(randomBits(length))) }}
	}
	kind, bits := "iso14443a:", 32
	switch random.IntN(3) {
	case 0:
		kind, bits = "iso14443a:04", 48
	case 1:
		kind, bits = "lf:", 40
	}
	keys := prefix + "{uid" + pick("", "", "|first 3", "|first 4", "|last 3", "|last 4", "|bytes 1 3") + pick("", "", "", "|bcc", "|prepend 88") +
		pick("", "", "|reverse", "|reverse", "|mirror", "|reverse_bits") + pick("", "", "", "|invert") +
		pick("", "|lower", "|dec", "|dec", "|dec|pad 10", "|dec|pad 18", "|dec|right 6", "|dec_bytes") + "}"
	return site{RuleSpec{Keys: &keys}, func() *card.Credential {
		for {
			if c := cardOf(t, kind+printHex(randomBits(bits))); !c.RandomUID() {
				return c
			}
		}
	}}
}

// Three cards cannot always settle a rule. What must not happen is a wrong rule offered without a word of doubt.
func TestLearnProperty(t *testing.T) {
	const sites, freshCards = 200, 20
	random := rand.New(rand.NewPCG(7, 7))
	rules := new(Rules)
	agreed, doubted := 0, 0
	for range sites {
		s := randomSite(t, random)
		draw := func() Sample {
			c := s.newCard()
			text, _ := rules.preview(s.rule, c)
			return Sample{c, text}
		}
		lesson, err := rules.Learn([]Sample{draw(), draw(), draw()})
		agrees := err == nil
		for range freshCards {
			fresh := draw()
			text, _ := rules.preview(lesson.Rule, fresh.Card)
			agrees = agrees && text == fresh.Text
		}
		switch {
		case agrees:
			agreed++
		case err == nil && (!lesson.Sure() || lesson.PaddingUnknown):
			doubted++
		default:
			t.Logf("%s %v was learnt as %s %v, %v", s.rule.Template(), s.rule.Format, lesson.Rule.Template(), lesson.Rule.Format, err)
		}
	}
	t.Logf("of %d rules, %d agreed on %d fresh cards, %d did not and said so, %d did not and gave no warning",
		sites, agreed, freshCards, doubted, sites-agreed-doubted)
	if agreed < sites*90/100 || agreed+doubted < sites*99/100 {
		t.Error("want 90% agreeing, and 99% agreeing or warned of")
	}
}
