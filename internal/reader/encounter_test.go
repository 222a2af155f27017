package reader

import (
	"errors"
	"fmt"
	"testing"

	"utrust-agent/internal/card"
	"utrust-agent/internal/pcsc"
	"utrust-agent/internal/sim"
	"utrust-agent/internal/testkit"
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

// twoATRs is a connection whose driver and service each say what the test tells them to.
type twoATRs struct {
	pcsc.Conn
	drivers, services string
	serviceErr        error
	serviceAsked      bool
}

func (c *twoATRs) DriverATR() []byte { return testkit.Hex(c.drivers) }

func (c *twoATRs) ATR() ([]byte, error) {
	c.serviceAsked = true
	return testkit.Hex(c.services), c.serviceErr
}

func TestOnlyADriversYesConfirmsTheATR(t *testing.T) {
	const announced, other = "3B8180018080", "3B80800101"
	for _, test := range []struct {
		name        string
		conn        twoATRs
		asksService bool
		want        error
	}{
		{"the driver agrees", twoATRs{drivers: announced}, false, nil},
		{"the driver keeps none", twoATRs{services: announced}, true, nil},
		{"the driver pads it", twoATRs{drivers: announced + "0000", services: announced}, true, nil},
		{"another card", twoATRs{drivers: other, services: other}, true, errReplaced},
		{"another card, and the driver keeps none", twoATRs{services: other}, true, errReplaced},
		{"the card has gone", twoATRs{serviceErr: pcsc.ErrNoCard}, true, pcsc.ErrNoCard},
	} {
		err := MeetAnnounced(&Link{Identity: FromName("Reader"), conn: &test.conn}, testkit.Hex(announced)).Confirm()
		if !errors.Is(err, test.want) || test.conn.serviceAsked != test.asksService {
			t.Errorf("%s: %v, and the service was asked: %v", test.name, err, test.conn.serviceAsked)
		}
	}
}
