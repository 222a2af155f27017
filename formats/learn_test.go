package formats

import (
	"errors"
	"strings"
	"testing"

	"utrust-agent/internal/testkit"
)

func learn(t testing.TB, pairs ...string) (Lesson, error) {
	var samples []Sample
	for _, pair := range pairs {
		c, text, _ := strings.Cut(pair, "=")
		samples = append(samples, Sample{Card: cardOf(t, c), Text: text})
	}
	return new(Rules).Learn(samples)
}

func TestLearnFindsEveryFieldCase(t *testing.T) {
	for _, c := range testkit.FieldCases {
		lesson, err := learn(t, c.Card+"="+c.Text)
		if err != nil || lesson.Rule.Template() != c.Template {
			t.Errorf("%s=%s: %s, %v; want %s", c.Card, c.Text, lesson.Rule.Template(), err, c.Template)
		}
	}
}

func BenchmarkLearnFieldCases(b *testing.B) {
	for _, c := range testkit.FieldCases {
		b.Run(c.Text, func(b *testing.B) {
			for b.Loop() {
				_, err := learn(b, c.Card+"="+c.Text)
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
	if lesson.Sure() || !lesson.Settled() {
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
