package ndef

import (
	"bytes"
	"errors"
	"strings"
	"testing"
	"unicode/utf8"

	"utrust-agent/internal/testkit"
)

func TestText(t *testing.T) {
	for message, want := range map[string]string{
		"D1 01 10 54 02 656E 48656C6C6F2C20776F726C6421": "Hello, world!",
		"D1 01 08 55 01 6E66632E636F6D":                  "http://www.nfc.com",
		"D1 01 0D 55 05 2B3335383931323334353637":        "tel:+35891234567",
		"D1 01 09 54 82 656E FFFE 4100 E900":             "Aé",
		"D1 01 07 54 82 656E 0041 00E9":                  "Aé",
		"92 03 01 612F62 00  51 01 04 54 02 656E 37":     "7",
		"B1 01 04 54 02 656E 31  56 00 01 32":            "12",
		"C9 01 00000004 01 54 78 02 656E 39":             "9",
	} {
		if got, err := Text(testkit.Hex(message)); err != nil || got != want {
			t.Errorf("%s: %q, %v; want %q", message, got, err, want)
		}
	}
	for message, want := range map[string]error{
		"":                          ErrNoText,
		"D0 00 00":                  ErrNoText,
		"D1 01 09 54 02 656E 31":    ErrMalformed,
		"91 01 04 54 02 656E 31":    ErrMalformed,
		"D1 01 04 54 02 656E 31 00": ErrMalformed,
		"D1 01 04 54 02 656E FF":    ErrMalformed,
		"D1 01 02 54 3F 65":         ErrMalformed,
		"D1 01 02 55 24 65":         ErrMalformed,
		"C1 01 FFFFFFFF 54":         ErrMalformed,
		"D1 01 05 54 82 656E D800":  ErrMalformed,
	} {
		if got, err := Text(testkit.Hex(message)); !errors.Is(err, want) {
			t.Errorf("%s: %q, %v; want %v", message, got, err, want)
		}
	}
}

func areaOf(memory []byte) *Area {
	return &Area{End: len(memory), ByteAt: func(address int) (byte, error) { return memory[address], nil }}
}

func TestMessageSkipsDeclaredBytes(t *testing.T) {
	memory := testkit.Hex("02 03 0A 02 04  00  03 08 D1 01 EE EE 04 54 02 656E 37 FE")
	message, err := areaOf(memory).Message()
	if want := testkit.Hex("D1 01 04 54 02 656E 37"); err != nil || !bytes.Equal(message, want) {
		t.Errorf("got %X, %v", message, err)
	}
}

func TestPlaceKeepsControlBlocks(t *testing.T) {
	for _, text := range []string{"7", strings.Repeat("é", 200)} {
		memory := append(testkit.Hex("01 03 A0 0C 34 03 00 FE"), make([]byte, 500)...)
		changes, err := areaOf(memory).Place(TextMessage(text))
		testkit.Must(t, err)
		for address, b := range changes {
			memory[address] = b
		}
		message, err := areaOf(memory).Message()
		testkit.Must(t, err)
		if got, err := Text(message); got != text || !bytes.HasPrefix(memory, testkit.Hex("01 03 A0 0C 34 03")) ||
			memory[160] != 0 {
			t.Errorf("got %q, %v from %X", got, err, memory)
		}
	}
	_, err := areaOf(make([]byte, 8)).Place(TextMessage("too long"))
	testkit.WantError(t, err, "shorter text")
}

func FuzzNDEF(f *testing.F) {
	f.Add(testkit.Hex("01 03 A0 0C 34 03 08 D1 01 04 54 02 656E 37 FE"))
	f.Add(testkit.Hex("B1 01 04 54 02 656E 31 56 00 01 32"))
	f.Fuzz(func(t *testing.T, data []byte) {
		inner, _ := areaOf(data).Message()
		for _, message := range [][]byte{data, inner} {
			if text, err := Text(message); err == nil && !utf8.ValidString(text) {
				t.Errorf("invalid text %q", text)
			}
		}
	})
}

func TestSmartPoster(t *testing.T) {
	const address = "0A 55 04 612E6578616D706C65"
	for _, message := range []string{
		"D1 02 0E 5370 D101" + address, "D1 02 17 5370 9101 05 54 02656E4869 5101" + address,
	} {
		if got, err := Text(testkit.Hex(message)); got != "https://a.example" {
			t.Errorf("%s: %q, %v", message, got, err)
		}
	}
	_, err := Text(testkit.Hex("D1 02 04 5370 D101 0A55"))
	testkit.WantError(t, err, "cut short")
}
