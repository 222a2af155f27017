package client

import (
	"testing"

	"utrust-agent/internal/reader/pcsc"
	"utrust-agent/internal/sim"
)

func TestOnlyARemoteSessionWithAReaderPassesTheServiceBy(t *testing.T) {
	withReader := sim.NewSystem(pcsc.WinSCard, sim.NewReader(sim.UTrust3700, ""))
	onlyContact := sim.NewSystem(pcsc.WinSCard, sim.NewContactSlot(sim.Generic.Named("Laptop Smart Card 0"), ""))
	if !hasRedirectedReader(withReader, true) || hasRedirectedReader(withReader, false) ||
		hasRedirectedReader(onlyContact, true) || hasRedirectedReader(sim.NewSystem(pcsc.WinSCard), true) {
		t.Error("taps would be sought in the wrong place")
	}
}
