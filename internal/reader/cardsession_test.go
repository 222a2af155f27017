package reader

import (
	"errors"
	"fmt"
	"testing"

	"utrust-agent/internal/card"
	"utrust-agent/internal/reader/pcsc"
	"utrust-agent/internal/sim"
	"utrust-agent/internal/testkit"
)

const (
	getUID   = "FF CA 00 00 00"
	sevenUID = "04A9DBA2853280"
)

func tapOn(t *testing.T, model sim.Model, c *sim.Card) (*CardSession, *sim.Reader) {
	t.Helper()
	device := sim.NewReader(model, "5512")
	system := sim.NewSystem(pcsc.PCSCLite, device)
	id := reach(t, system, device).Identity
	device.Insert(c)
	ctx, err := system.Establish()
	testkit.Must(t, err)
	link, err := Connect(ctx, system.Stack(), id, pcsc.Shared)
	testkit.Must(t, err)
	tap, err := OpenCard(link)
	testkit.Must(t, err)
	return tap, device
}

func opened(t *testing.T, model sim.Model, c *sim.Card) (*CardSession, *sim.Reader) {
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
		testkit.Must(t, errors.Join(tap.Read(card.Need{Part: card.PartPACS}), tap.Read(card.Need{Part: card.PartUID}),
			tap.Confirm()))
		wantHistory(t, device, getUID)
		if tap.Credential.Raw.String() != sevenUID {
			t.Errorf("%s read %s", model.Name, tap.Credential.Raw)
		}
	}
}

func TestBadUIDReplies(t *testing.T) {
	for _, reply := range []string{
		"", "90", "9000", "04A9DBA2 9000", sevenUID + "01 9000", "00000000000000 9000", sevenUID + "6282",
	} {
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
		{sim.UTrust5501, sim.IClass("8A3C5F01F8FF12E0", ""), "FF F9 00 00 00 FF F9 00 00 00 FF F9 00 00 00", " <nil>"},
		{sim.Omnikey, badge, "FF 70 07 6B 07 A0 05 A1 03 80 01 04 00", bits + " <nil>"},
		{sim.UTrust3720, sim.DecodedLF("01020304", 27, 40037), "FF CA 01 00 00", " &{27 40037}"},
		{sim.UTrust5501, sim.LF("01020304"), "FF CA 01 00 00 FF CA 01 00 00 FF CA 01 00 00", " <nil>"},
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

// fixedATR is a connection that gives the ATR that the test tells it to.
type fixedATR struct {
	pcsc.Conn
	atr string
	err error
}

func (c fixedATR) ATR() ([]byte, error) { return testkit.Hex(c.atr), c.err }

func TestConfirmChecksTheATR(t *testing.T) {
	const announced, other = "3B8180018080", "3B80800101"
	for conn, want := range map[fixedATR]error{
		{atr: announced}: nil, {atr: other}: errReplaced, {err: pcsc.ErrNoCard}: pcsc.ErrNoCard,
	} {
		err := OpenCardWithATR(&Link{Identity: FromName("Reader"), conn: conn}, testkit.Hex(announced)).Confirm()
		if !errors.Is(err, want) {
			t.Errorf("%+v: %v", conn, err)
		}
	}
}
