package pacs

import (
	"errors"
	"testing"

	"utrust-agent/internal/testkit"
)

func TestUTrustReply(t *testing.T) {
	for reply, want := range map[string][3]string{
		"06 06 04 85 80 6D C0":    {"H10301", "11", "219"},
		"04 06 04 8F 80 A8 C0":    {"H10301", "31", "337"},
		"08 03 05 81 25 8C 47 D0": {"H10304", "587", "50301"},
	} {
		bits, err := ParseUTrustReply(testkit.Hex(reply))
		testkit.Must(t, err)
		fields, err := Lookup(want[0]).Decode(bits)
		if err != nil || fields.Facility.String() != want[1] || fields.Number.String() != want[2] {
			t.Errorf("%s: %v, %v; want %v", reply, fields, err, want)
		}
	}
	for _, reply := range []string{
		"", "02 00 00", "06 06 04 85 80 6D", "06 06 04 85 80 6D C0 00", "06 08 04 85 80 6D C0", "06 06 04 02 16 01 B7",
	} {
		if bits, err := ParseUTrustReply(testkit.Hex(reply)); !errors.Is(err, ErrReply) {
			t.Errorf("%q gave %s, %v", reply, bits, err)
		}
	}
}

func TestOmnikeyReply(t *testing.T) {
	if bits, err := ParseOmnikeyReply(testkit.Hex("9D 07 03 05 06 8F 80 A8 C0")); err != nil ||
		bits != "10001111100000001010100011" {
		t.Errorf("got %s, %v", bits, err)
	}
	if _, err := ParseOmnikeyReply(testkit.Hex("9D 07 03 05 06 8F 80 A8")); !errors.Is(err, ErrReply) {
		t.Errorf("a short reply: %v", err)
	}
}

func FuzzReply(f *testing.F) {
	f.Add(testkit.Hex("06 06 04 85 80 6D C0"))
	f.Add(testkit.Hex("9D 07 03 05 06 8F 80 A8 C0"))
	f.Fuzz(func(t *testing.T, reply []byte) {
		for _, parse := range []func([]byte) (Bits, error){ParseUTrustReply, ParseOmnikeyReply, ParsePadded} {
			if bits, err := parse(reply); err == nil && (len(bits) == 0 || len(bits) > MaxLength) {
				t.Errorf("accepted %d bits", len(bits))
			}
		}
	})
}
