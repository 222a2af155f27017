package reader

import (
	"context"
	"fmt"
	"log/slog"
	"testing"
	"testing/synctest"
	"time"

	"utrust-agent/internal/reader/pcsc"
	"utrust-agent/internal/sim"
	"utrust-agent/internal/testkit"
)

var twoRedBeeps = Pattern{LED: Red, Duration: time.Second, Beeps: 2, BeepLength: 100 * time.Millisecond}

// runSteward returns the function that stops it.
func runSteward(
	t *testing.T, system *sim.System, device *sim.Reader, changes *SavedSettings, options Options, buzzer BuzzerMode,
) (*Controller, func()) {
	controller := NewController(system, reach(t, system, device).Identity, changes, slog.New(slog.DiscardHandler))
	ctx, cancel := context.WithCancel(t.Context())
	go controller.Run(ctx)
	controller.Configure(options, Feedback{Success: twoRedBeeps, Buzzer: buzzer})
	time.Sleep(time.Second)
	device.TakeHistory()
	return controller, func() {
		cancel()
		synctest.Wait()
	}
}

func wantAltered(t *testing.T, device *sim.Reader, want string) {
	t.Helper()
	synctest.Wait()
	if got := fmt.Sprint(device.Altered()); got != want {
		t.Errorf("the reader's settings differ in %s, want %s", got, want)
	}
}

func TestSignals(t *testing.T) {
	for _, test := range []struct {
		model   sim.Model
		pattern Pattern
		want    string
	}{
		{
			sim.UTrust5501, twoRedBeeps,
			"escape B2 01 escape 19 00 01 escape 19 01 00 escape 51 01 escape 51 00 escape 51 01 escape 51 00 escape B2 00",
		},
		{sim.UTrust3700, twoRedBeeps, "escape B2 01 escape 19 00 01 escape 19 01 00 escape B2 00"},
		{sim.UTrust3700, Pattern{LED: Green, Duration: time.Second, Blinks: 2, BeepLength: time.Second},
			"escape B2 01 escape 19 00 00 escape 19 01 01 escape 19 01 00 escape 19 01 01 escape 19 01 00 escape B2 00"},
		{
			sim.UTrust5501, Pattern{LED: None, Duration: time.Second, Beeps: 1, BeepLength: time.Second},
			"escape 51 01 escape 51 00",
		},
		{
			sim.ACR1252, twoRedBeeps,
			"escape E0 00 00 29 01 01 escape E0 00 00 28 01 0A escape E0 00 00 28 01 0A escape E0 00 00 29 01 00",
		},
		{
			sim.ACR1252.With(sim.Quirks{ACSDriver: true}), Pattern{LED: Red, Duration: time.Second},
			"escape E0 00 00 29 01 01 escape E0 00 00 29 01 00",
		},
		{sim.ACR122, twoRedBeeps, "escape FF 00 40 5C 04 01 01 02 01"},
		{sim.Generic, twoRedBeeps, ""},
	} {
		synctest.Test(t, func(t *testing.T) {
			device := sim.NewReader(test.model, "")
			controller, stop := runSteward(t, sim.NewSystem(pcsc.PCSCLite, device), device, &SavedSettings{}, Options{}, Pulse)
			defer stop()
			controller.Signal(test.pattern)
			time.Sleep(time.Minute)
			wantHistory(t, device, test.want)
		})
	}
}

func TestEverythingIsPutBackInMidSignalAndAcrossARestart(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		device := sim.NewReader(sim.UTrust5501, "")
		system, changes := sim.NewSystem(pcsc.PCSCLite, device), &SavedSettings{}
		options := Options{Poll: Poll{"felica"}, PPS: new(false), BaudRates: []uint64{212}}
		controller, stop := runSteward(t, system, device, changes, options, Pulse)
		controller.Signal(twoRedBeeps)
		wantAltered(t, device, "[51=01 99=01 AD=0111 B2=01 keyboard=00 mask=60000000]")
		system.Stop(pcsc.ErrNoService)
		stop()
		system.Start()

		controller, stop = runSteward(t, system, device, changes, options, Pulse)
		wantAltered(t, device, "[99=01 AD=0111 keyboard=00 mask=60000000]")
		controller.Configure(Options{}, Feedback{Buzzer: Pulse})
		wantAltered(t, device, "[keyboard=00]")
		controller.Signal(twoRedBeeps)
		synctest.Wait()
		stop()
		wantAltered(t, device, "[]")
	})
}

func TestAReplugBringsBackWhatACrashLeftOff(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		device := sim.NewReader(sim.UTrust5501, "")
		system, changes := sim.NewSystem(pcsc.PCSCLite, device), &SavedSettings{}
		crashed := reach(t, system, device)
		keyboard, err := crashed.Setting("own_keyboard")
		testkit.Must(t, err)
		testkit.Must(t, keyboard.Set(crashed, "off"))
		_, stop := runSteward(t, system, device, changes, Options{}, Pulse)
		system.Unplug(device)
		stop()
		system.Plug(device)

		_, stop = runSteward(t, system, device, changes, Options{}, Pulse)
		stop()
		wantAltered(t, device, "[]")
	})
}

func TestPollingWaitsForACardToLeave(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		device := sim.NewReader(sim.UTrust3700, "")
		device.Insert(sim.Classic("1AE3B339"))
		controller, stop := runSteward(t, sim.NewSystem(pcsc.PCSCLite, device), device, &SavedSettings{},
			Options{Poll: Poll{"felica"}}, Pulse)
		defer stop()
		wantAltered(t, device, "[mask=6100]")
		device.Remove()
		controller.CardLeft()
		wantAltered(t, device, "[mask=6000]")
	})
}

func TestAnArmedBuzzerIsNeverPulsed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		device := sim.NewReader(sim.UTrust5501, "")
		controller, stop := runSteward(t, sim.NewSystem(pcsc.PCSCLite, device), device, &SavedSettings{}, Options{}, Arm)
		controller.Signal(twoRedBeeps)
		time.Sleep(time.Minute)
		wantHistory(t, device, "escape B2 01 escape 19 00 01 escape 19 01 00 escape B2 00")
		wantAltered(t, device, "[51=01 keyboard=00]")
		stop()
		wantAltered(t, device, "[]")
	})
}

func TestEachPlausibleWayToTakeAMask(t *testing.T) {
	for _, test := range []struct {
		model      sim.Model
		quirks     sim.Quirks
		poll       Poll
		sent, mask string
	}{
		{
			sim.UTrust3700, sim.Quirks{MaskSizes: []int{1}}, Poll{"iso14443a", "iso14443b", "felica", "topaz"}, "[E3]",
			"[mask=E300]",
		},
		{sim.UTrust3700, sim.Quirks{MaskSizes: []int{2}}, Poll{"felica"}, "[60 6000]", "[mask=6000]"},
		{sim.UTrust3720, sim.Quirks{FirstMask: []byte{0xFF, 0x0A}}, Poll{"felica"}, "[600A]", "[mask=600A]"},
		{sim.UTrust5501, sim.Quirks{}, Poll{"felica"}, "[60]", "mask=60000000"},
		{sim.UTrust5501, sim.Quirks{KeepsHighMask: true}, Poll{"felica"}, "[60 6000]", "mask=60000000"},
		{sim.UTrust5501, sim.Quirks{MaskSizes: []int{4}}, Poll{"felica"}, "[60 6000 60000000]", "mask=60000000"},
		{sim.UTrust5501, sim.Quirks{MaskSizes: []int{1, 4}}, Poll{"lf"}, "[00F8 00F80000]", "mask=00F80000"},
		// A change that fails is tried once more.
		{sim.UTrust5501, sim.Quirks{MaskSizes: []int{1}}, Poll{"lf"}, "[00F8 00F80000 00F8 00F80000]", "[keyboard=00]"},
		{
			sim.UTrust5501, sim.Quirks{MaskSizes: []int{1}, KeepsHighMask: true}, Poll{"felica"},
			"[60 6000 60000000 60 6000 60000000]", "mask=60FF0000",
		},
	} {
		synctest.Test(t, func(t *testing.T) {
			device := sim.NewReader(test.model.With(test.quirks), "")
			system := sim.NewSystem(pcsc.PCSCLite, device)
			readers, err := NewClient(system)
			testkit.Must(t, err)
			link, err := readers.ConnectReader(FromName(device.Name))
			testkit.Must(t, err)
			controller := NewController(system, link.Identity, &SavedSettings{}, slog.New(slog.DiscardHandler))
			ctx, stop := context.WithCancel(t.Context())
			go controller.Run(ctx)
			controller.Configure(Options{Poll: test.poll}, Feedback{Buzzer: Pulse})
			time.Sleep(time.Second)
			var masks []string
			for _, e := range device.TakeHistory() {
				if e.Command[0] == 0x95 {
					masks = append(masks, fmt.Sprintf("%X", e.Command[2:]))
				}
			}
			testkit.WantText(t, fmt.Sprint(masks, device.Altered()), test.sent, test.mask)
			stop()
			wantAltered(t, device, "[]")
		})
	}
}
