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

// greenFor returns how long the reader shows green, and how long after the call that begins.
func greenFor(device *sim.Reader) (after, length time.Duration) {
	began := time.Now()
	var lit time.Time
	for range 600 {
		time.Sleep(10 * ms)
		for _, panel := range device.TakePanels() {
			switch {
			case panel.HostLEDs && panel.Green && lit.IsZero():
				lit = time.Now()
			case !panel.HostLEDs && !lit.IsZero():
				return lit.Sub(began), time.Since(lit)
			}
		}
	}
	return 0, 0
}

func TestSignalsGetThroughWhileWindowsTalksToTheCard(t *testing.T) {
	for _, stay := range []time.Duration{ms, 50 * ms, 1400 * ms, 3 * time.Second} {
		synctest.Test(t, func(t *testing.T) {
			device := sim.NewReader(sim.UTrust5501, "")
			system := sim.NewSystem(pcsc.WinSCard, device)
			system.DiscoverCards(1500 * ms)
			r := start(t, system, "")
			device.TakePanels()
			device.Insert(sim.DESFire("04A9DBA2853280", ""))
			time.AfterFunc(stay, device.Remove)
			after, length := greenFor(device)
			if after > 20*ms || length < 590*ms {
				t.Errorf("a card that stayed for %v: green after %v, for %v", stay, after, length)
			}
			time.Sleep(5 * time.Second)
			r.wantTyped("04A9DBA2853280;")
			if altered := fmt.Sprint(device.Altered()); altered != "[keyboard=00]" {
				t.Errorf("a card that stayed for %v left the reader with %s", stay, altered)
			}
		})
	}
}

func TestASignalThatHadToWaitIsShownWhole(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		device := sim.NewReader(sim.UTrust5501, "")
		system := sim.NewSystem(pcsc.WinSCard, device)
		r := start(t, system, "")
		system.Hold(device, true)
		time.AfterFunc(time.Second, func() { system.Hold(device, false) })
		r.Signal(r.Config().Feedback.Success)
		if after, length := greenFor(device); after < time.Second || length < 590*ms {
			t.Errorf("green after %v, for %v", after, length)
		}
	})
}

func TestWindowsOwnCommandsDoNotGetIntoARead(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		device := sim.NewReader(sim.UTrust5501, "")
		system := sim.NewSystem(pcsc.WinSCard, device)
		system.DiscoverCards(1500 * ms)
		r := start(t, system, "[[rule]]\nuid_prefix = '04'\nkeys = '{ndef}{ENTER}'")
		present(device, sim.DESFire("04A9DBA2853280", "4711"), time.Second, time.Second)
		r.wantTyped("4711;")
		testkit.WantText(t, fmt.Sprint(device.TakeHistory()), "00 A4 04 00 0B A0 00 00 03 97 43 49 44 5F 01 00")
	})
}

func TestEitherSlotOfADualReaderOnAMacMayBeTheContactlessOne(t *testing.T) {
	for _, numbers := range [][2]int{{1, 2}, {2, 1}} {
		synctest.Test(t, func(t *testing.T) {
			named := func(number int) sim.Model {
				return sim.UTrust4701.Named(fmt.Sprintf("Identiv uTrust 4701 F Dual Interface Reader(%d)", number))
			}
			contactless := sim.NewReader(named(numbers[0]), "")
			contact := sim.NewContactSlot(named(numbers[1]), "")
			r := start(t, sim.NewSystem(pcsc.MacOS, contact, contactless), "")
			present(contactless, cardA(), time.Second, time.Second)
			r.wantTyped("26DEFAE7;")
			if sent := contact.TakeHistory(); sent != nil {
				t.Errorf("the contact slot was sent %v", sent)
			}
		})
	}
}

func TestOnAMacTheOwnKeyboardIsSwitchedOffOrTheLogWarns(t *testing.T) {
	for driver, passesEscapes := range map[sim.MacDriver]bool{
		sim.MacVendorDriver: true, sim.MacOwnCode: true, sim.MacIgnoresControl: false, sim.MacAnswersNothing: false,
	} {
		synctest.Test(t, func(t *testing.T) {
			device := sim.NewReader(sim.UTrust5501, "")
			system := sim.NewSystem(pcsc.MacOS, device)
			system.UseMacDriver(driver)
			r := start(t, system, "")
			if !passesEscapes {
				testkit.WantText(t, r.log.take(), "useIFDCCID", "each tap types twice")
			} else if altered := fmt.Sprint(device.Altered()); altered != "[keyboard=00]" {
				t.Errorf("driver %d left the reader with %s", driver, altered)
			}
		})
	}
}
