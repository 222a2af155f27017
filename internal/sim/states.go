package sim

import (
	"slices"
	"time"

	"utrust-agent/internal/reader/pcsc"
)

// The flags of SCARD_READERSTATE, as Microsoft's page gives them.
const (
	stateIgnore, stateChanged, stateUnknown, stateUnavailable pcsc.State = 0x001, 0x002, 0x004, 0x008
	stateEmpty, statePresent, stateExclusive, stateInUse      pcsc.State = 0x010, 0x020, 0x080, 0x100
	stateMute, stateUnpowered                                 pcsc.State = 0x200, 0x400
)

// DirectView is how Windows shows a reader while a program has a direct connection to it. No page of Microsoft's says.
type DirectView string

const (
	// DirectUnavailable is what other programs' sources suggest, and the default: UNAVAILABLE, with the count of events.
	DirectUnavailable DirectView = "unavailable"
	// DirectUncounted is UNAVAILABLE with no count. Cards that come or go meanwhile are never counted.
	DirectUncounted DirectView = "unavailable, and not counting"
	// DirectRecounted is UNAVAILABLE and EXCLUSIVE. A card that is there afterwards counts as having come again.
	DirectRecounted DirectView = "unavailable, and counting the card again"
	// DirectVisible is the usual state, as under pcsc-lite.
	DirectVisible DirectView = "visible"
)

// DirectViews lists them all.
var DirectViews = []DirectView{DirectUnavailable, DirectUncounted, DirectRecounted, DirectVisible}

// UnplugView is how a wait tells of a reader that has been unplugged.
type UnplugView string

const (
	// UnplugFails fails the whole wait, and is the default.
	UnplugFails UnplugView = "error"
	// UnplugUnknown is UNKNOWN, IGNORE and CHANGED.
	UnplugUnknown UnplugView = "unknown"
	// UnplugIgnored is UNAVAILABLE, IGNORE and CHANGED.
	UnplugIgnored UnplugView = "ignored"
)

// UnplugViews lists them all.
var UnplugViews = []UnplugView{UnplugFails, UnplugUnknown, UnplugIgnored}

// ShowDirectAs chooses how Windows shows a direct connection.
func (s *System) ShowDirectAs(view DirectView) { s.update(func() { s.directView = view }) }

// ShowUnplugAs chooses how a wait tells of an unplugged reader.
func (s *System) ShowUnplugAs(view UnplugView) { s.update(func() { s.unplugView = view }) }

// Mute says whether the reader's card fails to answer when it is powered.
func (s *System) Mute(reader *Reader, mute bool) {
	s.update(func() { s.find(reader.Name).mute = mute })
}

// Reserve says whether another program has a direct connection to the reader.
func (s *System) Reserve(reader *Reader, reserved bool) {
	s.update(func() {
		p := s.find(reader.Name)
		s.changeDirect(p, func() { p.reserved = reserved })
	})
}

// LosePower has the reader stay in the list as UNAVAILABLE for a while, and then come back without its settings.
func (s *System) LosePower(reader *Reader, length time.Duration) {
	s.update(func() { s.find(reader.Name).powerless = true })
	time.Sleep(length)
	reader.PowerCycle()
	s.update(func() { s.find(reader.Name).powerless = false })
}

func (p *plug) inDirectMode() bool {
	return p.reserved || slices.ContainsFunc(p.conns, func(c *conn) bool { return c.direct })
}

// changeDirect runs a change that may begin or end direct mode, and keeps the count as the DirectView has it.
func (s *System) changeDirect(p *plug, change func()) {
	was := p.inDirectMode()
	change()
	atr, events := p.Slot()
	switch {
	case s.stack != pcsc.WinSCard || was == p.inDirectMode():
	case !was:
		p.eventsBeforeDirect = events
	case s.directView == DirectUncounted:
		p.countOffset -= events - p.eventsBeforeDirect
	case s.directView == DirectRecounted && atr != nil:
		p.countOffset += 2
	}
}

// state returns what a wait shows of one name.
func (s *System) state(name string) (_ pcsc.State, atr []byte, _ error) {
	p := s.find(name)
	switch {
	case name == pcsc.PlugEvents && s.stack == pcsc.MacOS:
		return stateUnknown, nil, nil
	case name == pcsc.PlugEvents && s.stack == pcsc.WinSCard: // by MS-RDPESC, 2.2.7
		return pcsc.State(len(s.plugs)) << 16, nil, nil
	case name == pcsc.PlugEvents:
		return pcsc.State(s.plugEvents) << 16, nil, nil
	case p == nil && s.unplugView == UnplugUnknown:
		return stateUnknown | stateIgnore, nil, nil
	case p == nil && s.unplugView == UnplugIgnored:
		return stateUnavailable | stateIgnore, nil, nil
	case p == nil:
		return stateUnknown, nil, pcsc.ErrUnknownReader
	}
	atr, events := p.Slot()
	var count pcsc.State
	if s.stack != pcsc.MacOS {
		count = pcsc.State(events+p.countOffset) << 16
	}
	if p.powerless {
		return count | stateUnavailable, nil, nil
	}
	if s.stack == pcsc.WinSCard && p.inDirectMode() {
		switch s.directView {
		case DirectUnavailable:
			return count | stateUnavailable, nil, nil
		case DirectUncounted:
			return stateUnavailable, nil, nil
		case DirectRecounted:
			return count | stateUnavailable | stateExclusive, nil, nil
		}
	}
	switch {
	case atr == nil:
		return count | stateEmpty, nil, nil
	case p.mute:
		return count | statePresent | stateMute, nil, nil
	case p.held:
		return count | statePresent | stateExclusive | stateInUse, atr, nil
	case len(p.conns) > 0:
		return count | statePresent | stateInUse, atr, nil
	case s.stack == pcsc.WinSCard:
		return count | statePresent | stateUnpowered, atr, nil
	}
	return count | statePresent, atr, nil
}
