package pacs

import (
	"strings"
	"testing"

	"utrust-agent/internal/testkit"
)

func TestParseIdentivTS(t *testing.T) {
	const badge = "11111111010010111101000010010000000" // facility 4050 and card 1000000, in Identiv's own tests
	for file, want := range map[string]Bits{
		"0A08 2206 23FF4BD09000":                        badge,
		"0A08 2206 23FF4BD09000 000000":                 badge,
		"0A08 2206 23FF4BD090":                          "",
		"0A08 2206 29FF4BD09000":                        "",
		"0A08 2206 23FF4BD09001":                        "",
		"0A08 2206 23FF4BD09000 0A08 2206 23FF4BD09020": "",
		"0000": "",
	} {
		if got, err := ParseIdentivTS(testkit.Hex(file)); got != want || (err == nil) != (want != "") {
			t.Errorf("%s: got %s, %v", file, got, err)
		}
	}
}

func FuzzFiles(f *testing.F) {
	f.Add(testkit.Hex("0A08 2206 23FF4BD09000"))
	f.Add(make([]byte, 48))
	f.Fuzz(func(t *testing.T, file []byte) {
		if bits, err := ParseIdentivTS(file); err == nil && (bits == "" || len(bits) > MaxLength) {
			t.Errorf("%d bits", len(bits))
		}
		if object, err := ParseAN10957(file); err == nil && strings.Trim(object.Site+object.Credential, "0123456789") != "" {
			t.Errorf("%+v is not decimal", object)
		}
	})
}
