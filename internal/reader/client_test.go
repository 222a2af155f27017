package reader

import (
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"utrust-agent/internal/reader/pcsc"
	"utrust-agent/internal/sim"
	"utrust-agent/internal/testkit"
)

func onWindowsBench(t *testing.T, test func(*testing.T, *sim.System, *sim.Reader, *Client)) {
	synctest.Test(t, func(t *testing.T) {
		device := sim.NewReader(sim.UTrust5501, "")
		system := sim.NewSystem(pcsc.WinSCard, device, sim.NewReader(sim.UTrust3700, ""))
		readers, err := NewClient(system)
		testkit.Must(t, err)
		defer readers.Close()
		test(t, system, device, readers)
	})
}

func TestCommandsWaitOutADirectConnection(t *testing.T) {
	onWindowsBench(t, func(t *testing.T, system *sim.System, device *sim.Reader, readers *Client) {
		device.Insert(sim.Classic("26DEFAE7"))
		for _, open := range []func() (*Link, error){
			func() (*Link, error) { return readers.ConnectReader(FromName(device.Name)) },
			func() (*Link, error) {
				return readers.AwaitCard(t.Context(), FromName(device.Name), func() { t.Error("asked for a card that is there") })
			},
		} {
			system.Reserve(device, true)
			time.AfterFunc(time.Second, func() { system.Reserve(device, false) })
			link, err := open()
			testkit.Must(t, err)
			link.Close()
		}
	})
}

func TestWaitingForACardEndsWithTheReader(t *testing.T) {
	onWindowsBench(t, func(t *testing.T, system *sim.System, device *sim.Reader, readers *Client) {
		system.Reserve(device, true)
		if _, err := readers.AwaitCard(t.Context(), FromName(device.Name), func() {}); !errors.Is(err, ErrUnavailable) {
			t.Errorf("while it is reserved: %v", err)
		}
		system.Reserve(device, false)
		for _, view := range sim.UnplugViews {
			system.ShowUnplugAs(view)
			_, err := readers.AwaitCard(t.Context(), FromName(device.Name), func() { system.Unplug(device) })
			testkit.WantError(t, err, "the reader is gone")
			system.Plug(device)
		}
	})
}

func TestBlockedEscapesGoThroughTheCardOnWindows(t *testing.T) {
	onWindowsBench(t, func(t *testing.T, system *sim.System, device *sim.Reader, readers *Client) {
		system.BlockEscapes()
		device.Insert(sim.Classic("26DEFAE7"))
		if summary := readers.Summarize(FromName(device.Name)); summary.Escapes != "off" || summary.Firmware == "" {
			t.Errorf("%+v", summary)
		}
	})
}
