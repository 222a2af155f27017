package lf

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"utrust-agent/internal/testkit"
	"utrust-agent/pacs"
)

func kindNamed(name string) Kind {
	return Kinds[slices.IndexFunc(Kinds, func(k Kind) bool { return k.Name == name })]
}

// checkFrame compares a frame with key=value pairs. A format among them says how to read the bits.
func checkFrame(t *testing.T, kind, raw, expected string) {
	t.Helper()
	frame, err := kindNamed(kind).Parse(testkit.Hex(strings.Repeat("0", len(raw)%2) + raw))
	if err != nil {
		t.Errorf("%s %s: %v", kind, raw, err)
		return
	}
	want := map[string]string{}
	for pair := range strings.FieldsSeq(expected) {
		key, value, _ := strings.Cut(pair, "=")
		want[key] = value
	}
	var fields pacs.Fields
	if frame.Fields != nil {
		fields = *frame.Fields
	} else if format := pacs.Lookup(want["format"]); format != nil {
		fields, err = format.Decode(frame.Bits)
		testkit.Must(t, err)
	}
	delete(want, "format")
	delete(want, "container") // a step on the way to the bits, which are compared
	got := map[string]string{
		"len": strconv.Itoa(len(frame.Bits)), "bits": string(frame.Bits), "id": fmt.Sprintf("%X", frame.ID),
		"uid":      fmt.Sprintf("%X", frame.ID),
		"facility": fields.Facility.String(), "country": fields.Facility.String(), "version": fields.Issue.String(),
		"card": fields.Number.String(), "national": fields.Number.String(),
	}
	maps.Copy(got, frame.Details)
	for key, value := range want {
		if got[key] != value {
			t.Errorf("%s %s: %s is %q, want %q", kind, raw, key, got[key], value)
		}
	}
}

// From proxmark3's tests and recorded traces, and Flipper Zero's tests.
var samples = [][3]string{
	{"em4100", "FF83C03322A646E4", "id=0F0368568B"},
	{"em4100", "FF80608BCBD7BF1C", "id=010872E77C"},
	{"hid", "1D5559555569A9A555A59569", "format=H10301 facility=118 card=1603"},
	{"hid", "1D555566956599599A966555", "format=H10304 facility=22602 card=89248"},
	{"hid", "1D96A9555555555555555556655555556A69555555A59569", "format=C1k48s len=48 card=1603"},
	{"awid", "011DBE11148E281111111111", "len=26 facility=224 card=1337"},
	{"awid", "0128B12EB1811D7117E22111", "len=50 facility=2001 card=13371337"},
	{"ioprox", "007840603059CF3F", "printed=XSF(01)01:01337"},
	{"ioprox", "00784EE03AEDADC3", "printed=XSF(01)3b:44725 facility=59"},
	{"fdxb", "0032D6DC0402079F80406253B8040201", "country=999 national=112233"},
	{"fdxb", "002DBB0C242201F88040747D68040201", "printed=124000270601654"},
	{"fdxb-id", "6DB0840800F80001", "country=124 national=270601654"},
	{"indala26", "A0000000AF49D2A2", "facility=123 card=1337 wiegand_parity=bad"},
	{"indala26", "5FFFFFFF72332E3E", "facility=234 card=21801 checksum=ok"},
	{"hid-container", "02006F623AE", "format=H10301 facility=123 card=4567"},
	{"hid-container", "00584A2B940", "format=H10302 card=11850046624"},
	{"hid-container", "9E000000100007B0000007B", "format=IR56 facility=123 card=123"},
	{"sentinel", "1400076000C86", "len=48"},
	{"padded", "06BD88EB80", "format=H10301 facility=123 card=4567"},
	{"hitag2", "A191451B", "uid=A191451B product=1"},
}

func TestFrames(t *testing.T) {
	for _, s := range samples {
		checkFrame(t, s[0], s[1], s[2])
	}
}

func TestOutsideVectors(t *testing.T) {
	kinds := map[string]string{
		"hid-container": "hid-container", "hid-air": "hid", "pacs-padded": "padded", "awid": "awid", "ioprox": "ioprox",
		"indala64": "indala26", "em4100-frame": "em4100", "fdxb-frame": "fdxb", "fdxb-id": "fdxb-id", "hitag2-uid": "hitag2",
	}
	for _, row := range testkit.Vectors(t, "lf-vectors.tsv") {
		if row["kind"] != "em4100-id" { // those rows are notations, which package formats prints and tests
			checkFrame(t, kinds[row["kind"]], row["raw_hex"], row["expected"])
		}
	}
}

func identity(f Frame) string { return fmt.Sprintf("%X %s %v", f.ID, f.Bits, f.Fields) }

func TestOnlyProvenFramesAreRecognized(t *testing.T) {
	for _, s := range samples {
		raw := testkit.Hex(strings.Repeat("0", len(s[1])%2) + s[1])
		frame, err := Recognize(raw)
		if !kindNamed(s[0]).Proven {
			if err == nil {
				t.Errorf("%s was taken for %s", s[1], frame.Kind)
			}
			continue
		}
		for _, same := range [][]byte{raw, slices.Concat(raw, raw), slices.Concat(raw, make([]byte, 4))} {
			if frame, err := Recognize(same); err != nil || frame.Kind != s[0] {
				t.Errorf("%X: %s, %v; want %s", same, frame.Kind, err, s[0])
			}
		}
		for bit := range 8 * len(raw) {
			raw[bit/8] ^= 1 << (bit % 8)
			if other, err := Recognize(raw); err == nil && identity(other) != identity(frame) {
				t.Errorf("%s with bit %d flipped reads as another card", s[1], bit)
			}
			raw[bit/8] ^= 1 << (bit % 8)
		}
	}
}

func TestHalfALongHIDFrameIsDamaged(t *testing.T) {
	if _, err := Recognize(testkit.Hex("1D96A9555555555555555556")); !errors.Is(err, ErrDamaged) {
		t.Errorf("got %v", err)
	}
}

func TestRandomBytesProveNothing(t *testing.T) {
	random := rand.NewChaCha8([32]byte{1})
	for i := range 40000 {
		raw := make([]byte, 4+4*(i%4))
		_, _ = random.Read(raw)
		if frame, err := Recognize(raw); err == nil {
			t.Errorf("%X was taken for %s", raw, frame.Kind)
		}
	}
}

func TestReply(t *testing.T) {
	for reply, want := range map[string]string{
		string(testkit.Hex("46 41 43 20 32 37 00 34 30 30 33 37 00 43 53 4E 20")): "&{27 40037} <nil>",
		"40037\x00CSN ":        "&{ 40037} <nil>",
		"":                     "<nil> <nil>",
		"FAC \x00\x00CSN 0F03": "<nil> <nil>",
		"FAC 27\x00400":        "<nil> " + ErrReply.Error(),
		"FAC 27\x00":           "<nil> " + ErrReply.Error(),
		"FAC 27\x004A\x00CSN ": "<nil> " + ErrReply.Error(),
	} {
		if got := fmt.Sprint(ParseReply([]byte(reply))); got != want {
			t.Errorf("%q: got %s, want %s", reply, got, want)
		}
	}
}

func FuzzLF(f *testing.F) {
	f.Add([]byte("FAC 27\x0040037\x00CSN "))
	for _, s := range samples[:14] {
		f.Add(testkit.Hex(s[1]))
	}
	f.Fuzz(func(t *testing.T, raw []byte) {
		if decoded, _ := ParseReply(raw); decoded != nil && decoded.Fields().Number.Value == nil {
			t.Errorf("a reply without a number: %+v", decoded)
		}
		for _, kind := range Kinds {
			if frame, err := kind.Parse(raw); err == nil && frame.ID == nil && frame.Bits == "" && frame.Fields == nil {
				t.Errorf("an empty %s frame", kind.Name)
			}
		}
	})
}
