package pacs

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"utrust-agent/internal/testkit"
)

// GSA's ICAM test card 01, with an empty signature.
const goldenCHUID = "3019 D13810D828AB6C10C339E5A1685A08C92ADE0A6184E739C3E7 3204 31323334" +
	"3410 7B13D0E61F6E478EA0AABE0F9AD64A6C 3508 3230333231323032 3E00 FE00"

func TestFASCN(t *testing.T) {
	for data, want := range map[string]FASCN{
		"D0439458210C2C19A0846D83685A1082108CE73984108CA3FC": {
			"0032", "0001", "092446", "0", "1", "1112223333", "1", "1223", "2",
		},
		"D13810D828AB6C10C339E5A1685A08C92ADE0A6184E739C3E7": {
			"4700", "0256", "001337", "1", "1", "1234567890", "1", "9999", "1",
		},
		"D4E739DA739CED39CE739DA16858210842108515CCE739B7FA": {
			"9999", "9999", "999999", "1", "1", "0000000025", "3", "9999", "6",
		},
		"D13810D828AF2C1084246DA1685828AF0210848D84E739C3EB": {
			"4700", "0257", "000046", "1", "1", "0257000046", "1", "9999", "1",
		},
	} {
		raw := testkit.Hex(data)
		got, err := ParseFASCN(raw)
		if err != nil || got != want || got.Federal() != (want.Agency != "9999") {
			t.Errorf("%s: %v, %v; want %v", data, got, err, want)
		}
		for bit := range 200 {
			raw[bit/8] ^= 1 << (bit % 8)
			if _, err := ParseFASCN(raw); !errors.Is(err, ErrFASCN) {
				t.Errorf("%s with bit %d flipped: %v", data, bit, err)
			}
			raw[bit/8] ^= 1 << (bit % 8)
		}
	}
}

func TestCHUID(t *testing.T) {
	signed := strings.Replace(goldenCHUID, "3E00", "3E82080E"+strings.Repeat("30", 2062), 1)
	for _, data := range []string{goldenCHUID, fmt.Sprintf("5382%04X%s", len(testkit.Hex(signed)), signed)} {
		chuid, err := ParseCHUID(testkit.Hex(data))
		testkit.Must(t, err)
		bits, err := chuid.GSA75()
		got := fmt.Sprintf("%s %x %s %s %v", chuid.FASCN.Credential, chuid.UUID, chuid.Expiry, bits, err)
		want := "001337 7b13d0e61f6e478ea0aabe0f9ad64a6c 20321202 " +
			"101001001011100000001000000000000000001010011100110011011000010011101100101 <nil>"
		if got != want {
			t.Errorf("got  %s\nwant %s", got, want)
		}
	}
	for _, data := range []string{
		"", "53", "5305 30", goldenCHUID + "3400", strings.Replace(goldenCHUID, "3132303", "3939393", 1),
	} {
		if _, err := ParseCHUID(testkit.Hex(data)); err == nil {
			t.Errorf("accepted %s", data)
		}
	}
}

func FuzzCHUID(f *testing.F) {
	f.Add(testkit.Hex(goldenCHUID))
	f.Fuzz(func(t *testing.T, data []byte) {
		chuid, err := ParseCHUID(data)
		if err != nil {
			return
		}
		if bits, err := chuid.GSA75(); err == nil && len(bits) != 75 {
			t.Errorf("%d bits", len(bits))
		}
		if strings.Trim(chuid.Expiry+chuid.FASCN.Person, "0123456789") != "" {
			t.Errorf("not digits: %+v", chuid)
		}
	})
}
