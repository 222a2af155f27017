//go:build guest && linux

package guest

import (
	"bytes"
	"slices"

	"utrust-agent/internal/pcsc"
	"utrust-agent/internal/reader"
	"utrust-agent/internal/sim"
	"utrust-agent/internal/testkit"
	"utrust-agent/internal/testkit/rig"
)

// driverATR shows on libccid what the quick check of the ATR relies on, and what the tests' own driver imitates.
func driverATR(m *machine) {
	service, err := pcsc.Native.Establish()
	testkit.Must(m, err)
	defer service.Release() //nolint:errcheck // the test is over
	names, err := service.Readers()
	testkit.Must(m, err)
	at := slices.IndexFunc(names, func(name string) bool { return reader.FromName(name).Slot == reader.Contactless })
	if at < 0 {
		m.Fatalf("no contactless slot among %q", names)
	}
	connectTo := func(card *sim.Card, uid, atr string) pcsc.Conn {
		m.reader.Insert(card)
		m.console.Expect(m, uid+"\r")
		conn, err := service.Connect(names[at], pcsc.Shared)
		testkit.Must(m, err)
		if got := conn.DriverATR(); !bytes.Equal(got, testkit.Hex(atr)) {
			m.Errorf("libccid's ATR is %X, and not %s", got, atr)
		}
		return conn
	}
	first := connectTo(sim.DESFire("04AD717A830001", ""), "04AD717A830001", "3B8180018080")
	defer first.Close() //nolint:errcheck // its card has gone
	m.reader.Remove()
	rig.Await(m, "the removal", func() bool { return first.DriverATR() == nil })

	second := connectTo(sim.Classic("26DEFAE7"), "26DEFAE7", "3B8F8001804F0CA000000306030001000000006A")
	defer m.reader.Remove()
	if atr := first.DriverATR(); atr != nil {
		m.Errorf("the connection to a card that has gone gives the next one's ATR, %X", atr)
	}
	testkit.Must(m, second.Close())
}
