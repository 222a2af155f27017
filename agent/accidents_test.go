package agent

import (
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"utrust-agent/internal/reader/pcsc"
	"utrust-agent/internal/sim"
	"utrust-agent/internal/testkit"
)

// onReader runs a test in simulated time, against any one reader.
func onReader(t *testing.T, device *sim.Reader, configText string, test func(*rig)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		r := start(t, sim.NewSystem(pcsc.PCSCLite, device), configText)
		r.reader = device
		device.TakeHistory()
		test(r)
	})
}

// strayAt answers one of the card commands to come in the reader's place.
func strayAt(place int, reply string) sim.Interceptor {
	return func(e sim.Exchange, answer func() ([]byte, error)) ([]byte, error) {
		if e.Escape {
			return answer()
		}
		place--
		if place == 0 {
			return testkit.Hex(reply), nil
		}
		return answer()
	}
}

const badgeBits = "10111100010000011001110011"

func TestNoStrayAnswerChangesTheNumber(t *testing.T) {
	seos := sim.IClass("04A9DBA2853280", badgeBits)
	seos.ATR = testkit.Hex("3B 80 80 01 01")
	for _, test := range []struct {
		model sim.Model
		card  *sim.Card
		want  string
	}{
		{sim.UTrust5501, sim.IClass("8A3C5F01F8FF12E0", badgeBits), "33593;"},
		{sim.UTrust5501, sim.DecodedLF("0001B9C65000", 27, 40037), "40037;"},
		{sim.Omnikey.Named("HID OMNIKEY 5427 CK CL 0"), sim.IClass("8A3C5F01F8FF12E0", badgeBits), "33593;"},
		{sim.Omnikey.With(sim.Quirks{BareBits: true}), seos, "33593;"},
	} {
		onReader(t, sim.NewReader(test.model, ""), "", func(r *rig) {
			for _, reply := range []string{"6A81", "6D00", "6E00", "6A82", "6A88", "9000", "6300", "9E020003 9000"} {
				for place := 1; place <= 3; place++ {
					r.reader.SetFault(strayAt(place, reply))
					r.tap(test.card)
					r.wantTyped(test.want)
				}
			}
		})
	}
}

func TestAnOmnikeysErrorTagDoesNotBlockAUID(t *testing.T) {
	onReader(t, sim.NewReader(sim.Omnikey.With(sim.Quirks{ErrorTag: true}), ""), "", func(r *rig) {
		plain := sim.DESFire("04A9DBA2853280", "")
		plain.ATR = testkit.Hex("3B 80 80 01 01")
		r.tap(plain)
		r.tap(sim.IClass("8A3C5F01F8FF12E0", ""))
		r.wantTyped("04A9DBA2853280;")
	})
}

func withATR(c *sim.Card, atr string) *sim.Card {
	c.ATR = testkit.Hex(atr)
	return c
}

func TestAContactSlotIsNotFooledIntoAReader(t *testing.T) {
	onReader(t, sim.NewContactSlot(sim.Generic.Named("Alcor Micro AU9540 00 00"), ""), "", func(r *rig) {
		for range 3 {
			r.tap(withATR(cardA(), "3B8F80010031C173C82110645631434E079000ED"))
			r.tap(withATR(cardB(), "3B 02 14 50"))
		}
		if sent := fmt.Sprint(r.reader.TakeHistory()); sent != "[FF CA 00 00 00 FF CA 00 00 00]" || r.Status().Refused != 0 {
			r.Errorf("sent %s, and refused %d", sent, r.Status().Refused)
		}
		testkit.WantText(r.T, r.log.take(), "taken for a contact card", "looks like a contact card")
	})
}

func TestAFirstTapOnASlotOfUnknownName(t *testing.T) {
	for _, atr := range []string{"3BF59100FF918171FE400041080000000D", "3B86800106757781028F00", "3B0441117781"} {
		onReader(t, sim.NewReader(sim.Generic, ""), "", func(r *rig) {
			r.tap(withATR(cardA(), atr))
			r.wantTyped("26DEFAE7;")
		})
	}
	onReader(t, sim.NewReader(sim.Generic, ""), "", func(r *rig) {
		r.reader.Insert(withATR(cardB(), ""))
		time.Sleep(200 * ms)
		r.reader.Swap(cardB())
		time.Sleep(time.Second)
		r.wantTyped("1EA68671;")
	})
}

func TestEveryCardThatIsNotTypedIsLogged(t *testing.T) {
	onReader(t, sim.NewReader(sim.ACR122, ""), "reader.poll = 'iso14443a'", func(r *rig) {
		r.tap(sim.FeliCa("012E4CE4621A8B3D", ""))
		for range 10 {
			present(r.reader, cardA(), 50*ms, 50*ms)
		}
		r.Listen(r.Context())
		r.tap(cardB())
		log := r.log.take()
		testkit.WantText(r.T, log, "not in poll", "has paused typing")
		if strings.Count(log, "within repeat_delay") != 1 {
			r.Error(log)
		}
	})
}

func TestOrdinaryCardsType(t *testing.T) {
	const rules = `
[[rule]]
card = "felica"
read = { system = "FE00", service = "1A8B", block = 0, length = 8 }
keys = "{data|text}/{uid};"
[[rule]]
card = "iso14443b"
keys = "{uid};"
[[rule]]
uid_prefix = "0477"
keys = "{piv.uuid};"
[[rule]]
uid_prefix = "0488"
keys = "{piv.agency}{piv.system}{piv.credential};"
[[rule]]
uid_prefix = "80"
[[rule]]
keys = "{ndef};"
`
	const uuid = "7b13d0e6-1f6e-478e-a0aa-be0f9ad64a6c;"
	long := strings.Repeat("0123456789", 12)
	on5501(t, rules, func(r *rig) {
		for _, test := range []struct {
			card          *sim.Card
			want, refusal string
		}{
			{withATR(sim.TypeB("08123456"), "3B88800100000000338181003A"), "08123456;", ""},
			{sim.ClassicTag("26DEFAE7", long), long + ";", ""},
			{sim.OldType4("04AD717A836480", "old"), "old;", ""},
			{sim.StudentCard("012E4CE4621A8B3D", "S1234567"), "S1234567/012E4CE4621A8B3D;", ""},
			{sim.PIV("04770000000001", strings.Repeat("00", 25)), uuid, ""},
			{sim.PIV("04770000000002", "D13810D828AB6C10C339E5A1685A08C92ADE0A6184E739C3E6"), uuid, ""},
			{sim.PIV("04880000000001", "D04210D821086C1084210D836858210842108421C84210C3EB"), "", "placeholder"},
			{sim.PIV("04880000000002", strings.Repeat("00", 25)), "", "use {piv.uuid}"},
			{sim.DESFire("80726BE8", ""), "", "random UID"},
			{cardB(), "", "no application directory"},
		} {
			r.tap(test.card)
			r.wantTyped(test.want)
			testkit.WantText(r.T, r.log.take(), test.refusal)
		}
	})
}
