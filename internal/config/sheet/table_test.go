package sheet

import (
	"fmt"
	"strings"
	"testing"

	"utrust-agent/formats"
	"utrust-agent/internal/card"
	"utrust-agent/internal/testkit"
)

var cardAndLogin = Selection{Keys: []string{"Card"}, Value: "Login"}

// lookUp returns what the real filter gives for each key, with a dash for a refusal.
func lookUp(t *testing.T, m Mapping, keys string) string {
	t.Helper()
	rules, faults := formats.Site{Tables: map[string]formats.Table{"t": m.Table}}.Compile(
		[]formats.RuleSpec{{Keys: new("{ndef|lookup t}")}})
	if faults != nil {
		t.Fatal(faults)
	}
	var values []string
	for key := range strings.FieldsSeq(keys) {
		tag, err := formats.ParseCard("iso14443a:04AABBCC")
		testkit.Must(t, err)
		result, err := rules.Decide(tag, func(card.Need) error {
			tag.NDEF = key
			return nil
		})
		values = append(values, map[bool]string{true: result.Keys.Text(), false: "-"}[err == nil])
	}
	return strings.Join(values, " ")
}

func mappingOf(t *testing.T, content []byte, selection Selection) Mapping {
	t.Helper()
	sheets, err := Parse(content)
	testkit.Must(t, err)
	m, err := NewMapping(sheets, selection, nil)
	testkit.Must(t, err)
	return m
}

func TestTablesAsSystemsWriteThem(t *testing.T) {
	for name, test := range map[string]struct{ rows, keys, want, warning string }{
		"words for nothing":       {"#N/A,11\nNULL,12\nNull,13\n#REF!,14\nal,NULL\nbo,NULL\n", "11 12 13 14 NULL", "- - Null - -", ""},
		"apostrophes":             {"'007,'0011\n't Hart,12\n", "0011 12", "007 't Hart", ""},
		"floats":                  {"al,4711.0\nbo,815.0\n", "4711 00815", "al bo", ""},
		"thousands":               {"al,\"4,711.00\"\nbo,815\ncy,\"101,102\"\n", "4711 815 711 101 101102", "al bo - - cy", ""},
		"lower case":              {"al,0a1b2c3d\n", "0A1B2C3D", "al", ""},
		"an exact key wins":       {"al,0123\nbo,123\n", "0123 123 00123", "al bo -", ""},
		"also without a value":    {",0123\nbo,123\n", "0123 123", "- bo", ""},
		"zero for no card":        {"al,0\nbo,0\ncy,5\n", "0 000 5", "- - cy", ""},
		"a reissued card":         {"al,11\nbo,12\ncy,11\nbo,12\n", "11 12", "- bo", "each of the rows 2, 4 cannot be used"},
		"several cards":           {"al,11;12\nbo,\"13, 14\"\ncy,15\n", "11 12 13 14", "al al bo bo", ""},
		"a facility and a number": {"al,\"77,31777\"\nbo,\"12,1422\"\n", "77,31777 77 1422", "al - -", ""},
		"a tag's text":            {"al,a;b\nbo,11;12\n", "a;b a 11;12", "al - bo", ""},
		"a shifted row":           {"Lovelace,1815,11\nbo,12\n", "1815 11 12", "- - bo", "row 2 cannot be used, since it has more cells"},
		"rounded numbers":         {"al,1.53E+09\n2.1E+15,11\nbo,12\n", "1530000000 11 12", "- - bo", "rows 2, 3 cannot be used"},
		"names in GBK":            {"\xD5\xC5\xC8\xFD\xC2\xA5,11\nbo,12\n", "11 12", "- bo", "unknown encoding"},
	} {
		m := mappingOf(t, []byte("Login,Card\n"+test.rows), cardAndLogin)
		warnings := strings.Join(m.Warnings, "\n")
		if got := lookUp(t, m, test.keys); got != test.want || !strings.Contains(warnings, test.warning) ||
			(test.warning == "") != (warnings == "") {
			t.Errorf("%s: got %q, with %q", name, got, warnings)
		}
	}
}

func TestWhichCellsMakeATable(t *testing.T) {
	byNumber := Selection{Keys: []string{"1"}, Value: "2"}
	for text, selection := range map[string]Selection{
		"11\tal\n12\tbo\n":                        byNumber,
		"2,1\n11,al\n12,bo\n":                     byNumber,
		"Login,Card\nal,11\nbo,12\n":              {Keys: []string{"2"}, Value: "Login"},
		"Login,7,Card\nal,11,\nbo,,12\n":          {Keys: []string{"7", "Card"}, Value: "Login"},
		"Login,Card,Room\nal,11,1\nbo,12,2\nc,13": cardAndLogin,
		"Login,Card,Status\nal,11,active\nbo,12,Ａｃｔｉｖｅ\ncy,13,Lost\ndi,11,Lost\n": {
			Keys: []string{"Card"}, Value: "Login", Where: map[string][]string{"status": {"Active"}},
		},
		"\nLogin     Card\n-----     ----\nal          11\nbo          12\nmaximi...   13\n(3 rows affected)\n": cardAndLogin,
	} {
		if got := lookUp(t, mappingOf(t, []byte(text), selection), "11 12 13"); got != "al bo -" {
			t.Errorf("%q gives %q", text, got)
		}
	}
	if got := lookUp(t, mappingOf(t, []byte("2,1\nal,4711\n"), byNumber), "4711"); got != "al" {
		t.Errorf("headings that are numbers give %q", got)
	}
}

func TestRowsAreCounted(t *testing.T) {
	m := mappingOf(t, []byte("Login,Card\nal,11;12\nbo,\n,13\ncy,14\ndi,14\ned,15\n"), cardAndLogin)
	if got := fmt.Sprint(m.Usable, " of ", m.Rows); got != "2 of 6" {
		t.Error(got)
	}
}
