package agent

import (
	"bytes"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"utrust-agent/internal/reader/pcsc"
	"utrust-agent/internal/sim"
	"utrust-agent/internal/testkit"
)

func TestAnACSReadersOwnBeepIsOffWhileWeSignal(t *testing.T) {
	const silent = "feedback.success.beeps = 0\nfeedback.failure.beeps = 0\n"
	for _, c := range []struct {
		model        sim.Model
		config, want string
		blocked      bool
	}{
		{sim.ACR122, "", "[acs beep=00]", false}, {sim.ACR1252, "", "[acs behaviour=67]", false},
		{sim.ACR122, silent, "[]", false}, {sim.ACR122, "", "[]", true},
	} {
		for _, stack := range []pcsc.Stack{pcsc.PCSCLite, pcsc.WinSCard} {
			synctest.Test(t, func(t *testing.T) {
				device := sim.NewReader(c.model, "")
				system := sim.NewSystem(stack, device)
				if c.blocked {
					system.BlockEscapes()
				}
				r := start(t, system, c.config)
				present(device, cardA(), time.Second, time.Second)
				r.wantTyped("26DEFAE7;")
				if got, log := fmt.Sprint(device.Altered()), r.log.take(); got != c.want || strings.Contains(log, "WARN") {
					t.Errorf("%s on %s has %s, want %s\n%s", c.model.Name, stack, got, c.want, log)
				}
				r.stop()
				if device.Altered() != nil || device.Violations() != nil {
					t.Errorf("%s was left with %v, and sent %v", c.model.Name, device.Altered(), device.Violations())
				}
			})
		}
	}
}

func TestAnACR1252IsWrittenOnlyForAChangeAndRestoredAfterAReplug(t *testing.T) {
	onModel(t, sim.ACR1252, "", func(r *rig) {
		r.system.Unplug(r.reader)
		time.Sleep(2 * time.Second)
		r.system.Plug(r.reader)
		time.Sleep(2 * time.Second)
		r.stop()
		if sent := fmt.Sprint(r.reader.TakeHistory()); strings.Count(sent, "E0 00 00 21 01") != 2 ||
			r.reader.Altered() != nil {
			t.Errorf("it was left with %v, after %s", r.reader.Altered(), sent)
		}
	})
}

func TestAStaleATRIsRenewed(t *testing.T) {
	for _, quirks := range []sim.Quirks{{}, {ResetIsArrival: true}} {
		onModel(t, sim.ACR1252.With(quirks), "keys = '{card} {uid}'", func(r *rig) {
			classic := cardA()
			classic.ATR, classic.TrueATR = sim.Ultralight("04A9DBA2853280").ATR, classic.ATR
			r.tap(classic)
			r.wantTyped("mifare-classic 26DEFAE7")

			stubborn := cardB()
			stubborn.ATR = sim.Ultralight("04A9DBA2853280").ATR
			_, before := r.reader.Slot()
			present(r.reader, stubborn, time.Minute, time.Second)
			r.wantTyped("")
			testkit.WantText(t, r.log.take(), "no mifare-ultralight card has", "update its firmware")
			if _, after := r.reader.Slot(); after-before > 6 {
				t.Errorf("the card came and went %d times", (after-before)/2)
			}
		})
	}
}

func TestAnSCL3711GivesTheIDmWithinTwelveBytes(t *testing.T) {
	const idm = "012E4CE4621A8B3D"
	for answer, want := range map[string]string{
		idm + "0118FFFF": idm + ";", "0118" + idm + "FFFF": idm + ";", "0118FFFF012E4CE4621A8B3E": "",
	} {
		onModel(t, sim.SCL3711, "", func(r *rig) {
			felica := sim.FeliCa(idm, "")
			felica.ATR = testkit.Hex("3B 8C 80 01 04 43 FD" + idm + "93 00")
			r.reader.SetFault(func(sim.Exchange, func() ([]byte, error)) ([]byte, error) {
				return testkit.Hex(answer + "9000"), nil
			})
			r.tap(felica)
			r.wantTyped(want)
		})
	}
}

func TestAnAnswerThatFailsItsCRCIsNotTyped(t *testing.T) {
	onModel(t, sim.UTrust3700.With(sim.Quirks{KeepsCRC: true}), "read = { block = 20, length = 16 }", func(r *rig) {
		r.reader.SetFault(func(e sim.Exchange, answer func() ([]byte, error)) ([]byte, error) {
			reply, err := answer()
			if bytes.HasPrefix(e.Command, []byte{0xFF, 0xEF}) {
				reply[0] ^= 0x01
			}
			return reply, err
		})
		r.tap(sim.NTAG("04A9DBA2853280", ""))
		r.wantTyped(strings.Repeat("00", 16) + ";")
	})
}
