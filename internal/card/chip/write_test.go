package chip

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"utrust-agent/internal/card"
	"utrust-agent/internal/card/apdu"
	"utrust-agent/internal/sim"
	"utrust-agent/internal/testkit"
)

// wantSent checks that a command, as a manual prints it, was among those sent.
func wantSent(t *testing.T, device *sim.Reader, commands ...string) {
	t.Helper()
	testkit.WantText(t, fmt.Sprint(device.TakeHistory()), commands...)
}

func TestManualsMifareExamples(t *testing.T) {
	c := filled(sim.Classic("1AE3B339"), 4*16, "A9AAAAAA 56555555 A9AAAAAA 05FA05FA 000102030405060708090A0B0C0D0E0F")
	laid, device := lay(t, uTrust5501, c)
	testkit.Must(t, laid.WriteBlocks(&card.Memory{Block: 6}, testkit.Hex(strings.Repeat("AA55", 8)), false))
	wantSent(t, device, "FF D6 00 06 10"+strings.Repeat(" AA 55", 8))

	_, err := laid.AddToValue(&card.Memory{Block: 4}, -1)
	testkit.Must(t, err)
	wantSent(t, device, "FF F0 00 04 06 C0 04 01 00 00 00")
	data, err := laid.ReadSector(&card.Memory{}, 1, true)
	wantSent(t, device, "FF B3 00 01 00")
	want := "A8AAAAAA57555555A8AAAAAA05FA05FA000102030405060708090A0B0C0D0E0F" + strings.Repeat("AA55", 8) +
		"000000000000FF078069FFFFFFFFFFFF"
	if card.Hex(data).String() != want {
		t.Errorf("got %X, %v", data, err)
	}

	testkit.Must(t, laid.SetValue(&card.Memory{Block: 5}, 1))
	data, status, err := apdu.Exchange(laid.channel, testkit.Hex("FF C2 00 03 0B A0 09 80 01 05 81 04 64 00 00 00 00"))
	value, _ := laid.ReadValue(&card.Memory{Block: 5})
	if card.Hex(data).String() != "C003009000" || status != apdu.OK || value != 101 {
		t.Errorf("got %X, %v, %v, and a value of %d", data, status, err, value)
	}
	testkit.Must(t, laid.WriteSector(&card.Memory{}, 2, []byte{7}))
	wantSent(t, device, "FF D7 00 02 30 07 00", "FF B1 00 02 00")
}

func TestManualsReaderKeyExample(t *testing.T) {
	laid, device := lay(t, uTrust5501, sim.Classic("1AE3B339"))
	old := testkit.Hex("00010203 05060708 0A0B0C0D 0F101112")
	testkit.Must(t, laid.ChangeReaderKey(old, testkit.Hex("10111213 15161718 1A1B1C1D 1F202122")))
	wantSent(t, device, "FF 82 E0 00 12 88 6B 08 72 7B DA 49 96 D2 96 FB 46 09 D2 C7 5F A1 E3")
	testkit.WantError(t, laid.ChangeReaderKey(old, old), "check the old key")
}

func TestManualsVicinityExamples(t *testing.T) {
	laid, device := lay(t, uTrust3720, sim.Vicinity("0581D276500104E0", ""))
	testkit.Must(t, errors.Join(laid.WriteBlocks(&card.Memory{Block: 15}, []byte{1, 2, 3, 4}, false), laid.LockBlock(15),
		laid.SetIdentifier(AFI, 0xF0), laid.LockIdentifier(AFI), laid.SetIdentifier(DSFID, 0xF0), laid.LockIdentifier(DSFID)))
	wantSent(t, device, "FF FC 00 00 06 21 0F 01 02 03 04", "FF FC 00 00 02 22 0F", "FF FC 00 00 02 27 F0",
		"FF FC 00 00 01 28",
		"FF FC 00 00 02 29 F0", "FF FC 00 00 01 2A", "FF FC 00 00 02 2B 00")
	testkit.WantError(t, laid.WriteBlocks(&card.Memory{Block: 15}, []byte{9}, false), "not locked")
	for _, example := range [][2]string{
		{"FF FC 00 00 0B 24 10 01 AA AA AA AA BB BB BB BB", ""},
		{"FF FC 00 00 03 23 10 03 00", "AAAAAAAABBBBBBBB0000000000000000"},
		{"FF FC 00 00 03 2C 10 03 00", "00000000"},
	} {
		if data, err := laid.send(testkit.Hex(example[0])...); err != nil || card.Hex(data).String() != example[1] {
			t.Errorf("%s: %X, %v", example[0], data, err)
		}
	}
}

func TestMydMove(t *testing.T) {
	laid, device := lay(t, uTrust3720, sim.MydMove("05312233445566", "00000000"))
	memory := &card.Memory{Block: 4, Password: make([]byte, 4)}
	left, err := laid.DecrementCounter(memory, 1)
	testkit.Must(t, errors.Join(err, laid.WriteBlocks(memory, []byte{9}, false),
		laid.SetPassword(memory, []byte{1, 2, 3, 4})))
	wantSent(t, device, "FF FD 06 01 03 D0 01 00 00", "FF FD 04 01 06 A2 04 09 00 00 00 00",
		"FF FD 04 01 05 B1 01 02 03 04 00")
	if card.Hex(left).String() != "6300" {
		t.Errorf("the counter is %X, want 99", left)
	}
}

func TestWriteText(t *testing.T) {
	for i, tag := range append(ndefTags(strings.Repeat("old", 25)), sim.Vicinity("0581D276500104E0", "")) {
		for _, text := range []string{"7", strings.Repeat("é", 45)} {
			laid, _ := lay(t, uTrust3720, tag)
			testkit.Must(t, laid.WriteText(&card.Memory{}, text, false))
			if !strings.Contains(string(tag.Memory), "T\x02en"+text[:min(len(text), 60)]) {
				t.Errorf("tag %d holds %X", i, tag.Memory)
			}
			testkit.WantError(t, laid.WriteText(&card.Memory{}, strings.Repeat("x", 1100), false), "shorter text")
		}
	}
}

func TestPermanentWritesNeedLeave(t *testing.T) {
	for _, test := range []struct {
		card  *sim.Card
		block int
	}{
		{sim.Classic("1AE3B339"), 7}, {sim.Classic("1AE3B339"), 0}, {sim.NTAG(sevenUID, ""), 2},
		{sim.NTAG(sevenUID, ""), 127},
		{sim.Topaz("E4B10F00002500", ""), 14}, {sim.FeliCa("012E4CE4621A8B3D", ""), 0x88},
	} {
		laid, _ := lay(t, uTrust5501, test.card)
		before := string(test.card.Memory)
		err := laid.WriteBlocks(&card.Memory{Block: test.block}, testkit.Hex("0102030405"), false)
		if !errors.Is(err, ErrPermanent) || string(test.card.Memory) != before {
			t.Errorf("block %d: %v", test.block, err)
		}
	}
	laid, _ := lay(t, uTrust5501, sim.Ultralight(sevenUID))
	if err := laid.WriteText(&card.Memory{}, "7", false); !errors.Is(err, ErrPermanent) {
		t.Errorf("formatting one-time bits: %v", err)
	}
	testkit.Must(t, laid.WriteText(&card.Memory{}, "7", true))

	laid, _ = lay(t, uTrust5501, sim.Classic("1AE3B339"))
	testkit.WantError(t, laid.WriteBlocks(&card.Memory{Block: 7}, make([]byte, 16), true), "not valid access bits")
	testkit.Must(t, laid.WriteBlocks(&card.Memory{Block: 7}, testkit.Hex("A0A1A2A3A4A5 FF078069 FFFFFFFFFFFF"), true))
}

func TestAWriteThatDoesNotStickFails(t *testing.T) {
	laid, device := lay(t, uTrust5501, sim.NTAG(sevenUID, ""))
	device.SetFault(func(e sim.Exchange, answer func() ([]byte, error)) ([]byte, error) {
		if e.Command[1] == 0xD6 {
			return []byte{0x90, 0x00}, nil
		}
		return answer()
	})
	testkit.WantError(t, laid.WriteBlocks(&card.Memory{Block: 8}, []byte{1}, false), "reads back as something else")
}
