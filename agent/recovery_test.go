package agent

import (
	"fmt"
	"testing"
	"testing/synctest"
	"time"

	"utrust-agent/internal/reader/pcsc"
	"utrust-agent/internal/sim"
	"utrust-agent/internal/testkit"
)

func TestBackWithinTwoSecondsAndALyingCardIsNoTap(t *testing.T) {
	for _, stack := range []pcsc.Stack{pcsc.PCSCLite, pcsc.WinSCard, pcsc.MacOS} {
		synctest.Test(t, func(t *testing.T) {
			device := sim.NewReader(sim.UTrust5501, "")
			device.Insert(cardA())
			system := sim.NewSystem(stack, device)
			r := start(t, system, "")
			for _, outage := range [][2]func(){
				{func() {}, func() {}},
				{func() { system.Stop(pcsc.ErrNoService) }, system.Start},
				{func() { system.Unplug(device) }, func() { system.Plug(device) }},
			} {
				outage[0]()
				time.Sleep(time.Minute)
				outage[1]()
				time.Sleep(2 * time.Second)
				device.Remove()
				time.Sleep(100 * ms)
				present(device, cardA(), 100*ms, 100*ms)
				present(device, cardB(), 100*ms, 2*time.Second)
				r.wantTyped("1EA68671;")
				if altered := fmt.Sprint(device.Altered()); altered != "[keyboard=00]" {
					t.Errorf("%s: the reader's settings are %s", stack, altered)
				}
				device.Insert(cardA())
				r.wantTyped("26DEFAE7;")
			}
		})
	}
}

func TestWaitingIsExplainedOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		system := sim.NewSystem(pcsc.PCSCLite)
		system.Stop(pcsc.ErrRefused)
		r := start(t, system, "")
		testkit.WantText(t, r.log.take(), "polkit")
		system.Start()
		time.Sleep(2 * time.Second)
		testkit.WantText(t, r.log.take(), "no contactless reader is connected: plug one in")
		time.Sleep(time.Hour)
		if r.log.take() != "" {
			t.Error("the log repeats itself")
		}
	})
}

func TestAHeldOrResetCardIsRetried(t *testing.T) {
	on5501(t, "", func(r *rig) {
		r.system.Hold(r.reader, true)
		r.system.ResetCard(r.reader)
		r.reader.Insert(cardA())
		time.Sleep(400 * ms)
		r.system.Hold(r.reader, false)
		time.Sleep(400 * ms)
		r.wantTyped("26DEFAE7;")

		r.system.Hold(r.reader, true)
		present(r.reader, cardB(), 2*time.Second, 0)
		r.system.Hold(r.reader, false)
		r.wantTyped("")
		testkit.WantText(r.T, r.log.take(), "another program holds the card")
	})
}

func TestAHungReaderHoldsNothingUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		hung, healthy := sim.NewReader(sim.UTrust3700, ""), sim.NewReader(sim.UTrust5501, "")
		r := start(t, sim.NewSystem(pcsc.PCSCLite, hung, healthy), "")
		hung.SetFault(func(_ sim.Exchange, answer func() ([]byte, error)) ([]byte, error) {
			time.Sleep(20 * time.Second)
			return answer()
		})
		hung.Insert(cardA())
		present(healthy, cardB(), ms, 0)
		r.wantTyped("1EA68671;")
		time.Sleep(21 * time.Second)
		r.wantTyped("")
		testkit.WantText(t, r.log.take(), "took over five seconds")

		began := time.Now()
		r.stop()
		if time.Since(began) > 3*time.Second || healthy.Altered() != nil {
			t.Errorf("stopping took %v, and left %v", time.Since(began), healthy.Altered())
		}
	})
}

func TestOnRemoveOutlivesARestart(t *testing.T) {
	on5501(t, "[[rule]]\non_remove = '{WIN+L}'", func(r *rig) {
		r.reader.Insert(cardA())
		r.wantTyped("26DEFAE7;")
		r.system.Stop(pcsc.ErrNoService)
		time.Sleep(time.Minute)
		r.system.Start()
		time.Sleep(2 * time.Second)
		r.wantTyped("")
		r.reader.Remove()
		time.Sleep(2 * time.Second)
		r.wantTyped("{WIN+L}")
	})
}

func TestAUSBTokenIsNoReader(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		token := sim.NewContactSlot(sim.Generic.Named("Yubico YubiKey CCID 00 00"), "")
		testkit.WantText(t, start(t, sim.NewSystem(pcsc.PCSCLite, token), "").Status().Problem, "no contactless reader")
	})
}
