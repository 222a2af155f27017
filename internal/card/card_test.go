package card

import (
	"fmt"
	"strings"
	"testing"

	"utrust-agent/internal/testkit"
)

func TestKindsFromATR(t *testing.T) {
	const storage = "3B 8F 80 01 80 4F 0C A0 00 00 03 06 "
	for atr, want := range map[string]string{
		storage + "03 00 01 00 00 00 00 6A":                  "[mifare-classic iso14443a]",
		storage + "03 00 03 00 00 00 00 68":                  "[mifare-ultralight iso14443a]",
		storage + "11 00 3B 00 00 00 00 42":                  "[felica]",
		storage + "03 F0 04 00 00 00 00 9F":                  "[topaz]",
		storage + "0B 00 14 00 00 00 00 77":                  "[iso15693]",
		storage + "0A 00 18 00 00 00 00 7A":                  "[iclass]",
		storage + "07 00 00 00 00 00 00 6F":                  "[iso14443b]",
		storage + "40 00 00 00 00 00 00 28":                  "[lf]",
		storage + "03 00 01 00 00 00 00 6B":                  "[mifare-classic iso14443a]",
		"3B 86 80 01 06 75 77 81 02 8F 00":                   "[iso14443-4 iso14443a]",
		"3B F5 91 00 FF 91 81 71 FE 40 00 41 08 00 00 00 0D": "[mifare-classic iso14443a]",
		"3B F5 91 00 FF 91 81 71 FE 40 00 42 00 01 00 81 86": "[iso14443-4 iso14443b]",
		"3B 8C 80 01 04 43 FD 01 2E 4C E4 62 1A 8B 3D 00 00": "[felica]",
		"3B 8C 80 01 08 43 FD 01 2E 4C E4 62 1A 8B 3D 00 00": "[felica]",
		"3B 8F 80 01 80 4F 0C A0 00 1A 00 00 00 00 78":       "[unknown]",
		"3B 81 80 01 80 80":                                  "[desfire iso14443-4 iso14443a]",
		"3B 88 80 01 00 00 00 00 00 71 81 00 F9":             "[iso14443-4 iso14443b]",
		"3B 86 80 01 80 31 C1 52 41 1A 7E":                   "[iso14443-4 iso14443a]",
		"":                                                   "[unknown]",
	} {
		if got := fmt.Sprint(KindsFromATR(testkit.Hex(atr))); got != want {
			t.Errorf("%s: got %s, want %s", atr, got, want)
		}
	}
}

func TestOutsideATRs(t *testing.T) {
	// The first of these words in a row's description gives the type to expect.
	words := []struct {
		word string
		want Type
	}{
		{"LF:", LF}, {"Crescendo", ISO14443Part4}, {"Classic", MifareClassic}, {"SL1", MifareClassic},
		{"Ultralight", MifareUltralight},
		{"DESFire", DESFire}, {"FeliCa", FeliCa}, {"Topaz", Topaz}, {"15693", ISO15693}, {"iCLASS", IClass},
		{"MIFARE Mini", MifareClassic},
		{"type B", ISO14443B}, {"ATQB", ISO14443B}, {"MOBIB", ISO14443B}, {"type A", ISO14443A}, {"Nokia", ISO14443A},
		{"Beam", Unknown},
		{"", ISO14443Part4},
	}
	for _, row := range testkit.Vectors(t, "atrs.tsv") {
		atr := testkit.Hex(strings.ReplaceAll(row["atr"], "..", "00"))
		if strings.HasSuffix(row["atr"], "..") {
			for _, b := range atr[1 : len(atr)-1] {
				atr[len(atr)-1] ^= b
			}
		}
		for _, w := range words {
			if strings.Contains(row["card"], w.word) {
				if got := KindsFromATR(atr); !got.Is(w.want) {
					t.Errorf("%s: got %v, want %s", row["card"], got, w.want)
				}
				break
			}
		}
	}
}

func FuzzATR(f *testing.F) {
	f.Add(testkit.Hex("3B 8F 80 01 80 4F 0C A0 00 00 03 06 03 00 01 00 00 00 00 6A"))
	f.Add(testkit.Hex("3B 05 00 03 36 66 AE"))
	f.Fuzz(func(t *testing.T, atr []byte) {
		if kinds := KindsFromATR(atr); len(kinds) == 0 || (!LooksContactless(atr) && !kinds.Is(Unknown)) {
			t.Errorf("%X is %v", atr, kinds)
		}
	})
}

func TestParse(t *testing.T) {
	for text, want := range map[string]string{
		"ISO14443A:26 de:fa e7":               "[iso14443a:26DEFAE7]",
		"iso14443a:0b12ab01":                  "[iso14443a:0B12AB01]",
		"iso14443a:0B100110":                  "[iso14443a:0B100110]",
		"iclass:0b10111011000000110010000110": "[iclass:0b10111011000000110010000110]",
	} {
		got, err := Parse(text)
		testkit.Must(t, err)
		if fmt.Sprint(got.Arguments()) != want {
			t.Errorf("%s: got %v, want %s", text, got.Arguments(), want)
		}
	}
	for text, want := range map[string]string{
		"26DEFAE7": "TYPE:HEX", "iclas:00": `"iclass"`, "lf:123": "odd number", "lf:": "no hex digits", "lf:XY": "only 0-9",
		"iclass:0b10111011000000110010000112": "digits 0 and 1",
	} {
		_, err := Parse(text)
		testkit.WantError(t, err, want)
	}
}

func TestVicinityUIDHasE0First(t *testing.T) {
	for raw, want := range map[string]string{
		"0581D276500104E0": "E004015076D28105", "E004015076D28105": "E004015076D28105",
		"E081D276500104E0": "E004015076D281E0", "E007D276500104E0": "", "0581D27650010401": "",
	} {
		uid, err := (&Credential{Kinds: KindsOf(ISO15693), Raw: testkit.Hex(raw)}).UID()
		if Hex(uid).String() != want || (err != nil) != (want == "") {
			t.Errorf("%s: got %X, %v; want %s", raw, uid, err, want)
		}
	}
}

func TestWhichUIDsAreRandom(t *testing.T) {
	for text, want := range map[string]bool{
		"iso14443a:08123456": true, "desfire:08123456": true, "desfire:80726BE8": true, "felica:01FE123456789ABC": true,
		"mifare-classic:80726BE8": false, "desfire:80726BE8123456": false, "iso14443b:08123456": false,
		"felica:012E4CE4621A8B3D": false,
	} {
		c, err := Parse(text)
		testkit.Must(t, err)
		if c.RandomUID() != want {
			t.Errorf("%s: want %v", text, want)
		}
	}
	typeB := Credential{Kinds: KindsFromATR(testkit.Hex("3B88800100000000338181003A")), Raw: testkit.Hex("08123456")}
	if typeB.RandomUID() {
		t.Error("the rule for 08 is taken to hold for type B")
	}
}
