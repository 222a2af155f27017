package reader

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"utrust-agent/internal/card"
	"utrust-agent/internal/pcsc"
	"utrust-agent/internal/sim"
	"utrust-agent/internal/testkit"
	"utrust-agent/pacs"
)

const (
	getUID   = "FF CA 00 00 00"
	sevenUID = "04A9DBA2853280"
)

func tapOn(t *testing.T, model sim.Model, c *sim.Card) (*Encounter, *sim.Reader) {
	t.Helper()
	device := sim.NewReader(model, "5512")
	system := sim.NewSystem(pcsc.PCSCLite, device)
	id := reach(t, system, device).Identity
	device.Insert(c)
	ctx, err := system.Establish()
	testkit.Must(t, err)
	link, err := Connect(ctx, system.Stack(), id, pcsc.Shared)
	testkit.Must(t, err)
	tap, err := Meet(link)
	testkit.Must(t, err)
	return tap, device
}

func opened(t *testing.T, model sim.Model, c *sim.Card) (*Encounter, *sim.Reader) {
	t.Helper()
	tap, device := tapOn(t, model, c)
	testkit.Must(t, tap.Open())
	device.TakeHistory()
	return tap, device
}

func answerWith(reply string) sim.Interceptor {
	return func(sim.Exchange, func() ([]byte, error)) ([]byte, error) { return testkit.Hex(reply), nil }
}

func TestAUIDCostsOneCommand(t *testing.T) {
	for _, model := range []sim.Model{sim.UTrust3700, sim.UTrust5501, sim.ACR122, sim.Omnikey, sim.Generic} {
		tap, device := tapOn(t, model, sim.DESFire(sevenUID, ""))
		testkit.Must(t, errors.Join(tap.Read(card.Need{Part: card.PartPACS}), tap.Read(card.Need{Part: card.PartUID}), tap.Confirm()))
		wantHistory(t, device, getUID)
		if tap.Credential.Raw.String() != sevenUID {
			t.Errorf("%s read %s", model.Name, tap.Credential.Raw)
		}
	}
}

func TestBadUIDReplies(t *testing.T) {
	for _, reply := range []string{"", "90", "9000", "04A9DBA2 9000", sevenUID + "01 9000", "00000000000000 9000", sevenUID + "6282"} {
		tap, device := tapOn(t, sim.UTrust5501, sim.NTAG(sevenUID, ""))
		device.SetFault(answerWith(reply))
		testkit.WantError(t, tap.Read(card.Need{Part: card.PartUID}), "reading the UID", "tap again")
	}
}

func TestAccessData(t *testing.T) {
	const bits = "10000101100000000110110111"
	badge := sim.IClass("8A3C5F01F8FF12E0", bits)
	for _, test := range []struct {
		model      sim.Model
		card       *sim.Card
		sent, want string
	}{
		{sim.UTrust5501, badge, "FF F9 00 00 00", bits + " <nil>"},
		{sim.UTrust5501, sim.IClass("8A3C5F01F8FF12E0", ""), "FF F9 00 00 00", " <nil>"},
		{sim.Omnikey, badge, "FF 70 07 6B 07 A0 05 A1 03 80 01 04 00", bits + " <nil>"},
		{sim.UTrust3720, sim.DecodedLF("01020304", 27, 40037), "FF CA 01 00 00", " &{27 40037}"},
		{sim.UTrust5501, sim.LF("01020304"), "FF CA 01 00 00", " <nil>"},
	} {
		tap, device := opened(t, test.model, test.card)
		testkit.Must(t, tap.Read(card.Need{Part: card.PartPACS}))
		wantHistory(t, device, test.sent)
		if got := fmt.Sprintf("%s %v", tap.Credential.Bits, tap.Credential.Decoded); got != test.want {
			t.Errorf("%s: %s, want %s", test.model.Name, got, test.want)
		}
	}
	tap, device := opened(t, sim.UTrust5501, badge)
	device.SetFault(answerWith("6300"))
	testkit.WantError(t, tap.Read(card.Need{Part: card.PartPACS}), "status 6300")
}

func TestConfirmCatchesASwap(t *testing.T) {
	tap, device := tapOn(t, sim.UTrust5501, sim.IClass("8A3C5F01F8FF12E0", "1010"))
	testkit.Must(t, tap.Read(card.Need{Part: card.PartUID}))
	device.Swap(sim.IClass("8A3C5F02F8FF12E0", "0101"))
	testkit.Must(t, tap.Read(card.Need{Part: card.PartPACS}))
	testkit.WantError(t, tap.Confirm(), "another card")
}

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
		model      sim.Model
		card       *sim.Card
		memory     card.Memory
		want, sent string
	}{
		{sim.UTrust5501, classic(), card.Memory{Block: 6}, sixteen,
			"FF 82 00 60 06 FF FF FF FF FF FF FF 86 00 00 05 01 00 06 60 01 FF B0 00 06 10"},
		{sim.UTrust5501, classic(), card.Memory{Block: 6, Length: 2, ReaderKey: readerKey}, "0001",
			"FF 82 40 60 10 10 22 9E 33 18 94 03 FD A9 C1 41 10 B1 BB 02 B4 FF 86 00 00 05 01 00 06 60 01 FF B0 00 06 10"},
		{sim.UTrust3700, classic(), card.Memory{Block: 6, Length: 2, Key: testkit.Hex("B0B1B2B3B4B5"), KeyType: "b"}, "0001",
			"FF 82 00 61 06 B0 B1 B2 B3 B4 B5 FF 86 00 00 05 01 00 06 61 01 FF B0 00 06 10"},
		{sim.ACR122, classic(), card.Memory{Block: 6, Length: 18}, sixteen + "AA55", ""},
		{sim.UTrust3700, filled(sim.Ultralight(sevenUID), 16, sixteen), card.Memory{Block: 4, Length: 6}, sixteen[:12], "FF B0 00 04 10 FF B0 00 05 10"},
		{sim.Omnikey, filled(sim.Ultralight(sevenUID), 16, sixteen+"AA"), card.Memory{Block: 4, Length: 17}, sixteen + "AA", "FF B0 00 04 10 FF B0 00 08 10"},
		{sim.UTrust3720, myd(), card.Memory{Block: 16, Password: []byte{1, 2, 3, 4}}, "00010203", "FF FD 04 01 05 B2 01 02 03 04 00 FF FD 01 01 02 30 10 00"},
		{sim.UTrust5501, myd(), card.Memory{Block: 16, Password: []byte{1, 2, 3, 4}}, "00010203", "FF EF 01 00 05 B2 01 02 03 04 FF EF 01 00 02 30 10"},
		{sim.UTrust5501, filled(sim.Topaz("E4B10F00002500", ""), 14*8, sixteen), card.Memory{Block: 14, Length: 16}, sixteen, "FF 52 00 00 00 FF 5C 00 0F 00"},
		{sim.UTrust3720, filled(sim.Vicinity("0581D276500104E0", ""), 60, "01020304"), card.Memory{Block: 15}, "01020304", "FF FC 00 00 02 20 0F 00"},
		{sim.UTrust5501, filled(sim.Vicinity("0581D276500104E0", ""), 60, "01020304"), card.Memory{Block: 15}, "01020304", "FF B0 00 0F 04"},
		{sim.UTrust3700, filled(sim.FeliCa("012E4CE4621A8B3D", ""), 32, sixteen), card.Memory{Block: 2, Service: []byte{0, 9}}, sixteen, "FF 46 01 01 04 09 00 80 02"},
		{sim.Generic, sim.DESFire(sevenUID, "A7"), card.Memory{APDUs: []card.Hex{
			testkit.Hex("00A4040007D276000085010100"), testkit.Hex("00A4000C02E104"), testkit.Hex("00B0000902"),
		}}, "4137", ""},
	} {
		tap, device := opened(t, test.model, test.card)
		if err := tap.Read(card.Need{Part: card.PartData, Memory: &test.memory}); err != nil || tap.Credential.Data.String() != test.want {
			t.Errorf("%s, %+v: %s, %v; want %s", test.model.Name, test.memory, tap.Credential.Data, err, test.want)
		}
		if test.sent != "" {
			wantHistory(t, device, test.sent)
		}
	}
}

func TestRefusedReadsAreFinalAndKeepKeysOut(t *testing.T) {
	secret := testkit.Hex("A0A1A2A3A4A5")
	for want, test := range map[string]struct {
		model  sim.Model
		card   *sim.Card
		memory card.Memory
	}{
		"refused the key":      {sim.UTrust5501, sim.Classic("1AE3B339"), card.Memory{Block: 4, Key: secret}},
		"refused the password": {sim.UTrust3720, sim.MydMove(sevenUID, "01020304"), card.Memory{Password: secret[:4]}},
		"key encrypted":        {sim.UTrust3700, sim.Classic("1AE3B339"), card.Memory{ReaderKey: make([]byte, 16)}},
		"flags 01 A6":          {sim.UTrust3700, sim.FeliCa("012E4CE4621A8B3D", ""), card.Memory{Service: []byte{0x09, 0x0F}}},
		"FeliCa memory":        {sim.Generic, sim.FeliCa("012E4CE4621A8B3D", ""), card.Memory{}},
		"refused APDU 1":       {sim.UTrust3700, sim.DESFire(sevenUID, ""), card.Memory{APDUs: []card.Hex{testkit.Hex("00A4040002A0A1")}}},
		"block 255":            {sim.UTrust3700, sim.Classic("1AE3B339"), card.Memory{Block: 260}},
	} {
		tap, _ := opened(t, test.model, test.card)
		err := tap.Read(card.Need{Part: card.PartData, Memory: &test.memory})
		if testkit.WantError(t, err, want); !IsFinal(err) || strings.Contains(err.Error(), "A0A1") {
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
	for _, model := range []sim.Model{sim.UTrust3720, sim.UTrust5501} {
		for i, tag := range ndefTags(text) {
			tap, _ := tapOn(t, model, tag)
			if err := tap.Read(card.Need{Part: card.PartNDEF}); err != nil || tap.Credential.NDEF != text {
				t.Errorf("type %d: %q, %v", i+1, tap.Credential.NDEF, err)
			}
		}
	}
	for want, tag := range map[string]*sim.Card{
		"not formatted": sim.Ultralight(sevenUID), "no NDEF text": sim.NTAG(sevenUID, ""),
		"cut short": filled(sim.NTAG(sevenUID, "abc"), 20, "7F"), "checksum": filled(sim.FeliCa("012E4CE4621A8B3D", "abc"), 13, "05"),
	} {
		tap, _ := tapOn(t, sim.UTrust5501, tag)
		testkit.WantError(t, tap.Read(card.Need{Part: card.PartNDEF}), want, "card write --ndef")
	}
}

func TestCHUIDIsChained(t *testing.T) {
	tap, device := opened(t, sim.UTrust4701, sim.PIV("08112233", "D13810D828AB6C10C339E5A1685A08C92ADE0A6184E739C3E7"))
	testkit.Must(t, tap.Read(card.Need{Part: card.PartCHUID}))
	testkit.WantText(t, fmt.Sprint(device.TakeHistory()),
		"[00 A4 04 00 09 A0 00 00 03 08 00 00 10 00 00 00 CB 3F FF 05 5C 03 5F C1 02 00 00 C0 00 00 00 ")
	if chuid, err := pacs.ParseCHUID(tap.Credential.CHUID); err != nil || chuid.FASCN.Credential != "001337" {
		t.Errorf("got %+v, %v", chuid, err)
	}
	device.SetFault(answerWith("6100"))
	_, err := tap.readCHUID()
	testkit.WantError(t, err, "does not end")
}
