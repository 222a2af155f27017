package chip

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"utrust-agent/internal/card"
	"utrust-agent/internal/sim"
	"utrust-agent/internal/testkit"
	"utrust-agent/pacs"
)

func filled(c *sim.Card, at int, data string) *sim.Card {
	copy(c.Memory[at:], testkit.Hex(data))
	return c
}

func TestReadMemory(t *testing.T) {
	const sixteen = "000102030405060708090A0B0C0D0E0F"
	classic := func() *sim.Card {
		return filled(sim.Classic("1AE3B339"), 6*16, sixteen+"FFFFFFFFFFFF FF078069 B0B1B2B3B4B5 AA55")
	}
	myd := func() *sim.Card { return filled(sim.MydMove("05312233445566", "01020304"), 64, sixteen) }
	readerKey := testkit.Hex("00010203 05060708 0A0B0C0D 0F101112")
	for _, test := range []struct {
		model      simulated
		card       *sim.Card
		memory     card.Memory
		want, sent string
	}{
		{uTrust5501, classic(), card.Memory{Block: 6}, sixteen,
			"FF 82 00 60 06 FF FF FF FF FF FF FF 86 00 00 05 01 00 06 60 01 FF B0 00 06 10"},
		{uTrust5501, classic(), card.Memory{Block: 6, Length: 2, ReaderKey: readerKey}, "0001",
			"FF 82 40 60 10 10 22 9E 33 18 94 03 FD A9 C1 41 10 B1 BB 02 B4 FF 86 00 00 05 01 00 06 60 01 FF B0 00 06 10"},
		{uTrust3700, classic(), card.Memory{Block: 6, Length: 2, Key: testkit.Hex("B0B1B2B3B4B5"), KeyType: "b"}, "0001",
			"FF 82 00 61 06 B0 B1 B2 B3 B4 B5 FF 86 00 00 05 01 00 06 61 01 FF B0 00 06 10"},
		{acr122, classic(), card.Memory{Block: 6, Length: 18}, sixteen + "AA55", ""},
		{
			uTrust3700, filled(sim.Ultralight(sevenUID), 16, sixteen), card.Memory{Block: 4, Length: 6}, sixteen[:12],
			"FF EF 00 00 02 30 04",
		},
		{
			omnikey, filled(sim.Ultralight(sevenUID), 16, sixteen+"AA"), card.Memory{Block: 4, Length: 17}, sixteen + "AA",
			"FF B0 00 04 10 FF B0 00 08 10",
		},
		{
			uTrust3720, myd(), card.Memory{Block: 16, Password: []byte{1, 2, 3, 4}}, "00010203",
			"FF FD 04 01 05 B2 01 02 03 04 00 FF FD 01 01 02 30 10 00",
		},
		{
			uTrust5501, myd(), card.Memory{Block: 16, Password: []byte{1, 2, 3, 4}}, "00010203",
			"FF EF 00 00 05 B2 01 02 03 04 FF EF 00 00 02 30 10",
		},
		{
			uTrust5501, filled(sim.Topaz("E4B10F00002500", ""), 14*8, sixteen), card.Memory{Block: 14, Length: 16}, sixteen,
			"FF 52 00 00 00 FF 5C 00 0F 00",
		},
		{
			uTrust3720, filled(sim.Vicinity("0581D276500104E0", ""), 60, "01020304"), card.Memory{Block: 15}, "01020304",
			"FF FC 00 00 02 20 0F 00",
		},
		{
			uTrust5501, filled(sim.Vicinity("0581D276500104E0", ""), 60, "01020304"), card.Memory{Block: 15}, "01020304",
			"FF B0 00 0F 04",
		},
		{
			uTrust3700, filled(sim.FeliCa("012E4CE4621A8B3D", ""), 32, sixteen), card.Memory{Block: 2, Service: []byte{0, 9}},
			sixteen, "FF 46 01 01 04 09 00 80 02",
		},
		{generic, sim.DESFire(sevenUID, "A7"), card.Memory{APDUs: []card.Hex{
			testkit.Hex("00A4040007D276000085010100"), testkit.Hex("00A4000C02E104"), testkit.Hex("00B0000902"),
		}}, "4137", ""},
	} {
		laid, device := lay(t, test.model, test.card)
		if data, err := laid.ReadMemory(&test.memory); err != nil || card.Hex(data).String() != test.want {
			t.Errorf("%s, %+v: %X, %v; want %s", device.Name, test.memory, data, err, test.want)
		}
		if test.sent != "" {
			wantHistory(t, device, test.sent)
		}
	}
}

func TestRefusedReadsAreFinalAndKeepKeysOut(t *testing.T) {
	secret := testkit.Hex("A0A1A2A3A4A5")
	for want, test := range map[string]struct {
		model  simulated
		card   *sim.Card
		memory card.Memory
	}{
		"refused the key":      {uTrust5501, sim.Classic("1AE3B339"), card.Memory{Block: 4, Key: secret}},
		"refused the password": {uTrust3720, sim.MydMove(sevenUID, "01020304"), card.Memory{Password: secret[:4]}},
		"key encrypted":        {uTrust3700, sim.Classic("1AE3B339"), card.Memory{ReaderKey: make([]byte, 16)}},
		"flags 01 A6":          {uTrust3700, sim.FeliCa("012E4CE4621A8B3D", ""), card.Memory{Service: []byte{0x09, 0x0F}}},
		"FeliCa memory":        {generic, sim.FeliCa("012E4CE4621A8B3D", ""), card.Memory{}},
		"refused APDU 1": {
			uTrust3700, sim.DESFire(sevenUID, ""), card.Memory{APDUs: []card.Hex{testkit.Hex("00A4040002A0A1")}},
		},
		"block 255": {uTrust3700, sim.Classic("1AE3B339"), card.Memory{Block: 260}},
	} {
		laid, _ := lay(t, test.model, test.card)
		_, err := laid.ReadMemory(&test.memory)
		testkit.WantError(t, err, want)
		if !IsFinal(err) || strings.Contains(err.Error(), "A0A1") {
			t.Errorf("%v", err)
		}
	}
}

func ndefTags(text string) []*sim.Card {
	return []*sim.Card{
		sim.Topaz("E4B10F00002500", text), sim.NTAG(sevenUID, text), sim.FeliCa("012E4CE4621A8B3D", text),
		sim.DESFire(sevenUID, text), sim.Vicinity("0581D276500104E0", text),
	}
}

func TestNDEFOnEveryTagType(t *testing.T) {
	text := strings.Repeat("Zoë 0123456789 ", 5)
	for _, model := range []simulated{uTrust3720, uTrust5501} {
		for i, tag := range ndefTags(text) {
			laid, _ := lay(t, model, tag)
			if got, err := laid.ReadNDEF(&card.Memory{}); err != nil || got != text {
				t.Errorf("type %d: %q, %v", i+1, got, err)
			}
		}
	}
	for want, tag := range map[string]*sim.Card{
		"not formatted": sim.Ultralight(sevenUID), "no NDEF text": sim.NTAG(sevenUID, ""),
		"cut short": filled(sim.NTAG(sevenUID, "abc"), 20, "7F"),
		"checksum":  filled(sim.FeliCa("012E4CE4621A8B3D", "abc"), 13, "05"),
	} {
		laid, _ := lay(t, uTrust5501, tag)
		_, err := laid.ReadNDEF(&card.Memory{})
		testkit.WantError(t, err, want, "card write --ndef")
	}
}

func TestAType4TagThatGivesNothingBeyondItsMessage(t *testing.T) {
	laid, device := lay(t, uTrust3700, sim.DESFire(sevenUID, "A7"))
	device.SetFault(func(e sim.Exchange, answer func() ([]byte, error)) ([]byte, error) {
		if e.String() == "00 B0 00 00 3B" {
			return testkit.Hex("90 00"), nil
		}
		return answer()
	})
	if got, err := laid.ReadNDEF(&card.Memory{}); got != "A7" {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestCHUIDIsChained(t *testing.T) {
	laid, device := lay(t, uTrust4701, sim.PIV("08112233", "D13810D828AB6C10C339E5A1685A08C92ADE0A6184E739C3E7"))
	object, err := laid.ReadCHUID()
	testkit.Must(t, err)
	testkit.WantText(t, fmt.Sprint(device.TakeHistory()),
		"[00 A4 04 00 09 A0 00 00 03 08 00 00 10 00 00 00 CB 3F FF 05 5C 03 5F C1 02 00 00 C0 00 00 00 ")
	if chuid, err := pacs.ParseCHUID(object); err != nil || chuid.FASCN.Credential != "001337" {
		t.Errorf("got %+v, %v", chuid, err)
	}
	device.SetFault(answerWith("6100"))
	_, err = laid.ReadCHUID()
	testkit.WantError(t, err, "does not end")
}

func TestKeysOnOlderReaders(t *testing.T) {
	const key = " 06 FF FF FF FF FF FF "
	for _, test := range []struct {
		on   simulated
		sent string
	}{
		{
			simulated{sim.SCL011, KeysByType}, "FF 82 00 60" + key + "FF 86 00 00 05 01 00 06 60 01 FF B0 00 06 10 FF 82 00 60" +
				key + "FF 86 00 00 05 01 00 08 60 01 FF B0 00 08 10",
		},
		{
			simulated{sim.Omnikey5321, 0}, "FF 82 00 00" + key + "FF 82 20 1F" + key +
				"FF 86 00 00 05 01 00 06 60 1F FF B0 00 06 10 FF 86 00 00 05 01 00 08 60 1F FF B0 00 08 10",
		},
	} {
		laid, device := lay(t, test.on, sim.Classic("1AE3B339"))
		_, err := laid.ReadMemory(&card.Memory{Block: 6, Length: 32})
		testkit.Must(t, err)
		wantHistory(t, device, test.sent)
	}
}

func TestClassicDirectories(t *testing.T) {
	// The directory that phones and NXP's own library write has the checksum 14.
	if sum := directoryChecksum(testkit.Hex("01" + strings.Repeat("03E1", 15))); sum != 0x14 {
		t.Errorf("the checksum is %02X", sum)
	}
	damaged, _ := lay(t, uTrust3700, filled(sim.ClassicTag("1AE3B339", "abc"), 20, "00"))
	_, err := damaged.ReadNDEF(&card.Memory{})
	testkit.WantError(t, err, "fails its checksum", "phone")

	// On a larger card the message goes on in sector 17, which the second directory lists.
	text := strings.Repeat("0123456789", 73)
	large := sim.ClassicTag("1AE3B339", text)
	second := append(testkit.Hex("00 03E1"), make([]byte, 44)...)
	large.Memory = slices.Concat(large.Memory, []byte{directoryChecksum(second)}, second,
		testkit.Hex("A0A1A2A3A4A5 787788C2 FFFFFFFFFFFF"),
		[]byte(text[706:]+"\xFE"), make([]byte, 23), testkit.Hex("D3F7D3F7D3F7 7F078840 FFFFFFFFFFFF"))
	laid, _ := lay(t, uTrust3700, filled(large, 57, "C2"))
	if got, err := laid.ReadNDEF(&card.Memory{}); got != text {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestAFeliCaIsLeftInItsFirstSystem(t *testing.T) {
	for _, memory := range []card.Memory{{System: card.Hex{0xFE, 0x00}, Block: 99}, {System: card.Hex{0x12, 0x34}}} {
		laid, _ := lay(t, uTrust3700, sim.StudentCard("012E4CE4621A8B3D", ""))
		_, err := laid.ReadMemory(&memory)
		if uid, _ := laid.ReadUID(); !IsFinal(err) || card.Hex(uid).String() != "012E4CE4621A8B3D" {
			t.Errorf("after %v, the IDm is %X", err, uid)
		}
	}
}
