package formats

import (
	"slices"
	"strings"
	"testing"

	"utrust-agent/internal/testkit"
)

func TestDecodeOffersEveryFieldCase(t *testing.T) {
	for _, c := range testkit.FieldCases {
		readings := compile(t).Decode(cardOf(t, c.Card)).Readings
		if !slices.ContainsFunc(readings, func(r Reading) bool { return r.Text == c.Text }) {
			t.Errorf("%s lacks %s", c.Card, c.Text)
		}
	}
}

func TestEachReadingsRuleGivesIt(t *testing.T) {
	for _, text := range []string{
		h10301, "lf:A0000000AF49D2A2", "lf:00784EE03AEDADC3", "lf:002006F623AE", "iso14443a:04A9DBA2853280",
	} {
		c, rules := cardOf(t, text), compile(t)
		for _, reading := range rules.Decode(c).Readings {
			spec, err := rules.Choose(c, reading)
			testkit.Must(t, err)
			if result, err := compile(t, spec).Decide(c, nil); result.Keys.Text() != reading.Text {
				t.Errorf("%s: %+v gives %s, %v", text, reading, result.Keys, err)
			}
		}
	}
}

func TestDecodeShowsEveryFormatThatFits(t *testing.T) {
	var got []string
	for _, layout := range compile(t).Decode(cardOf(t, h10301)).Layouts {
		got = append(got, layout.Format)
	}
	if !slices.Equal(got, []string{"H10301", "ind26"}) {
		t.Errorf("got %v", got)
	}
}

func checkEM4100(t *testing.T, id, expected string) {
	t.Helper()
	names := map[string]string{
		"unique": "Unique", "dez8": "DEZ 8", "dez10": "DEZ 10", "dez55": "DEZ 5.5", "dez35a": "DEZ 3.5A",
		"dez35b": "DEZ 3.5B",
		"dez35c": "DEZ 3.5C", "ik2": "IK2", "ik3": "IK3", "zk": "ZK", "paxton": "Paxton (unconfirmed)",
	}
	readings := compile(t).Decode(cardOf(t, "lf:"+id)).Readings
	for pair := range strings.FieldsSeq(expected) {
		key, want, _ := strings.Cut(pair, "=")
		if !slices.ContainsFunc(readings, func(r Reading) bool { return r.Name == "EM4100 "+names[key] && r.Text == want }) {
			t.Errorf("%s lacks %s", id, pair)
		}
	}
}

func TestEM4100Notations(t *testing.T) {
	checkEM4100(t, "1122334455",
		"unique=8844CC22AA dez8=03359829 dez55=08755.17493 dez35a=017.17493 ik3=000585269781162 paxton=289899093")
}

func TestOutsideEM4100Notations(t *testing.T) {
	for _, row := range testkit.Vectors(t, "lf-vectors.tsv") {
		if row["kind"] == "em4100-id" {
			checkEM4100(t, row["raw_hex"], row["expected"])
		}
	}
}
