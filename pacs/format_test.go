package pacs

import (
	"errors"
	"math/big"
	"math/rand/v2"
	"strings"
	"testing"

	"utrust-agent/internal/testkit"
)

type knownBadge struct{ format, bits, facility, number, issue, oem string }

func number(text string) Number {
	value, _ := new(big.Int).SetString(text, 10)
	return Number{Value: value}
}

func (s knownBadge) check(t *testing.T, format *Format) {
	t.Helper()
	fields, err := format.Decode(Bits(s.bits))
	got := knownBadge{
		s.format, s.bits, fields.Facility.String(), fields.Number.String(), fields.Issue.String(), fields.OEM.String(),
	}
	if err != nil || got != s {
		t.Errorf("decoded %v, %v; want %v", got, err, s)
	}
	bits, err := format.Encode(Fields{number(s.facility), number(s.number), number(s.issue), number(s.oem)})
	if err != nil || bits != Bits(s.bits) {
		t.Errorf("encoded %v as %s, %v", s, bits, err)
	}
}

func TestSamplesOfEveryFormat(t *testing.T) {
	seen := map[string]bool{}
	for _, s := range samples {
		s.check(t, Lookup(strings.ToLower(s.format)))
		seen[s.format] = true
	}
	if len(seen) != 38 || len(Formats()) != 38 {
		t.Errorf("samples of %d formats out of %d; want 38 of 38", len(seen), len(Formats()))
	}
}

func TestOutsideVectors(t *testing.T) {
	for _, row := range testkit.Vectors(t, "wiegand-vectors.tsv") {
		knownBadge{row["format"], row["bits"], row["facility"], row["card"], row["issue"], row["oem"]}.check(t,
			Lookup(row["format"]))
	}
}

func TestRoundTripAndSingleBitErrors(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, format := range Formats() {
		for range 50 {
			value := big.NewInt(random.Int64N(1 << len(format.fields[1].positions)))
			bits, err := format.Encode(Fields{Number: Number{Value: value}})
			testkit.Must(t, err)
			if fields, err := format.Decode(bits); err != nil || fields.Number.Value.Cmp(value) != 0 {
				t.Fatalf("%s: %v came back as %v, %v", format.Name, value, fields.Number, err)
			}
			for _, check := range format.checks {
				at := check.covered[random.IntN(len(check.covered))]
				if _, err := format.Decode(bits[:at] + bits[at:at+1].Invert() + bits[at+1:]); err == nil {
					t.Fatalf("%s accepts %s with position %d flipped", format.Name, bits, at)
				}
			}
		}
	}
}

func TestSpareBitsMayBeSet(t *testing.T) {
	fields, err := Lookup("Kantech").Decode("00011100000111000101101011111110")
	if err != nil || fields.Number.String() != "11647" {
		t.Errorf("got %v, %v; want 11647", fields.Number, err)
	}
}

func TestSiteFormats(t *testing.T) {
	format := MustFormat(Spec{
		Name: "site", Length: 16, Facility: "3-0", Number: "bcd 4-11", Fixed: []string{"12-14=101"},
		Parity: []string{"O15:0-14"},
	})
	knownBadge{"site", "1000" + "01000010" + "101" + "0", "1", "42", "", ""}.check(t, format)
	if _, err := format.Decode("1000" + "11000011" + "101" + "0"); !errors.Is(err, ErrDigit) {
		t.Errorf("a nibble of 12: %v", err)
	}
	wide := MustFormat(Spec{Name: "wide", Length: 256, Number: "0-255"})
	knownBadge{
		"wide", strings.Repeat("1", 256), "",
		"115792089237316195423570985008687907853269984665640564039457584007913129639935", "", "",
	}.check(t, wide)
	_, err := format.Encode(Fields{Number: number("100")})
	testkit.WantError(t, err, "number does not fit")
}

func TestSpecErrors(t *testing.T) {
	for want, spec := range map[string]Spec{
		"length: give":                {Name: "x", Length: 257, Number: "0"},
		"positions are 0 to 25":       {Name: "x", Length: 26, Number: "9-26"},
		"already belongs to facility": {Name: "x", Length: 26, Facility: "1-9", Number: "9-24"},
		"is not a check":              {Name: "x", Length: 26, Number: "9-24", Parity: []string{"P0:1-12"}},
		"already counted":             {Name: "x", Length: 26, Number: "9-24", Parity: []string{"E0:1-25", "O25:13-24"}},
		"one 0 or 1 for each":         {Name: "x", Length: 26, Number: "9-24", Fixed: []string{"0-3=11"}},
		"not a position":              {Name: "x", Length: 26, Number: "9 to 24"},
	} {
		_, err := NewFormat(spec)
		testkit.WantError(t, err, want)
	}
}
