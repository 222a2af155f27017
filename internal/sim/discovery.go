package sim

import (
	"time"

	"utrust-agent/internal/reader/pcsc"
)

// discoveryCommands are what Windows asks each new card, by Microsoft's "Discovery Process": its Plug and Play
// application and identifier, the master file, and then the PIV and GIDS applications.
var discoveryCommands = []string{
	"00 A4 04 00 0B A0 00 00 03 97 43 49 44 5F 01 00", "00 CA 7F 68 00", "00 A4 00 0C 02 3F 00",
	"00 A4 04 00 09 A0 00 00 03 08 00 00 10 00", "00 A4 04 00 09 A0 00 00 03 97 42 54 46 59",
}

// discovery is the system's own connection to the latest card.
type discovery struct {
	// events is the slot's count when that card came.
	events uint16
	until  time.Time
	sent   int
}

// DiscoverCards makes the system keep a connection to each new card for so long, even if the card leaves. Meanwhile its
// commands come between those of any program that has no transaction, and at the end it resets the card.
func (s *System) DiscoverCards(length time.Duration) { s.update(func() { s.discoveryLength = length }) }

func (s *System) noticeCard(reader *Reader) {
	p := s.find(reader.Name)
	if atr, events := reader.Slot(); p != nil && atr != nil && events != p.discovery.events && s.discoveryLength > 0 {
		p.discovery = discovery{events: events, until: time.Now().Add(s.discoveryLength)}
	}
}

func (d discovery) running() bool { return time.Now().Before(d.until) }

// excludes holds Windows' rule that a direct connection shares the reader with nobody.
func (p *plug) excludes(mode pcsc.ShareMode) bool {
	if mode == pcsc.Direct {
		return len(p.conns) > 0 || p.discovery.running()
	}
	return p.inDirectMode()
}

// meetsDiscoveryReset is called under the system's lock.
func (c *conn) meetsDiscoveryReset() bool {
	d := c.plug.discovery
	return !c.direct && !c.inTransaction && c.opened.Before(d.until) && !d.running()
}

// discoveryCommand returns the one that gets in before this connection's next, if any.
func (c *conn) discoveryCommand() []byte {
	c.system.mu.Lock()
	defer c.system.mu.Unlock()
	d := &c.plug.discovery
	if c.inTransaction || !d.running() {
		return nil
	}
	d.sent++
	return unhex(discoveryCommands[(d.sent-1)%len(discoveryCommands)])
}
