package sim

import (
	"slices"
	"time"

	"utrust-agent/internal/reader/pcsc"
)

type conn struct {
	*context
	plug   *plug
	direct bool
	// events is the slot's count at connection. A card that came later is not this connection's.
	events uint16
	opened time.Time
	// inTransaction keeps the system's own commands from the card.
	inTransaction bool
}

func (c *context) Connect(name string, mode pcsc.ShareMode) (pcsc.Conn, error) {
	connection := &conn{context: c, direct: mode == pcsc.Direct, opened: time.Now()}
	err := c.locked(CallConnect, func(s *System) error {
		connection.plug = s.find(name)
		if connection.plug == nil {
			return pcsc.ErrUnknownReader
		}
		s.noticeCard(connection.plug.Reader) // a program may have seen the card before the watcher has run
		var atr []byte
		atr, connection.events = connection.plug.Slot()
		switch {
		case s.stack == pcsc.MacOS && mode.Protocols(s.stack) == 0:
			return pcsc.ErrInvalidValue
		case connection.plug.held, connection.plug.reserved, s.stack == pcsc.WinSCard && connection.plug.excludes(mode):
			return pcsc.ErrSharing
		case atr == nil && !connection.direct && s.stack == pcsc.WinSCard:
			return pcsc.ErrRemoved
		case atr == nil && !connection.direct:
			return pcsc.ErrNoCard
		case connection.plug.mute && !connection.direct:
			return pcsc.ErrUnresponsive
		}
		s.open++
		s.changeDirect(connection.plug, func() { connection.plug.conns = append(connection.plug.conns, connection) })
		s.wake()
		return nil
	})
	if err != nil {
		return nil, err
	}
	return connection, nil
}

// Close ends the connection even where it reports a failure.
func (c *conn) Close() (err error) {
	c.system.update(func() {
		c.system.changeDirect(c.plug, func() {
			c.plug.conns = slices.DeleteFunc(c.plug.conns, func(other *conn) bool { return other == c })
		})
		c.system.open--
		err = c.injected(CallDisconnect)
	})
	return err
}

func (c *conn) CloseAndReset() error {
	if _, events := c.plug.Slot(); events == c.events && !c.direct {
		c.plug.Reset()
	}
	return c.Close()
}

func (c *conn) check(call Call, needsCard bool) error {
	return c.locked(call, func(s *System) error {
		switch _, events := c.plug.Slot(); {
		case s.find(c.plug.Name) != c.plug:
			return pcsc.ErrReaderUnavailable
		case needsCard && c.direct:
			return pcsc.ErrProtocol
		case needsCard && events != c.events:
			return pcsc.ErrRemoved
		case c.meetsDiscoveryReset():
			return pcsc.ErrReset
		case needsCard && c.plug.reset:
			c.plug.reset = false
			return pcsc.ErrReset
		}
		return nil
	})
}

func (c *conn) Begin() error {
	err := c.check(CallBegin, true)
	c.inTransaction = err == nil
	return err
}

func (c *conn) ATR() ([]byte, error) {
	atr, _ := c.plug.Slot()
	return atr, c.check(CallStatus, !c.direct)
}

func (c *conn) Transmit(apdu []byte) ([]byte, error) {
	if err := c.check(CallTransmit, true); err != nil {
		return nil, err
	}
	if command := c.discoveryCommand(); command != nil {
		_, _ = c.plug.Transmit(command) // the answer is the system's
	}
	return c.plug.Transmit(apdu)
}

func (c *conn) Control(code uint32, data []byte) ([]byte, error) {
	c.system.mu.Lock()
	blocked := c.system.noEscapes
	takes := c.system.escapeTime
	c.system.mu.Unlock()
	time.Sleep(takes)
	if err := c.check(CallControl, c.system.stack == pcsc.WinSCard && !c.direct); err != nil {
		return nil, err
	}
	switch stack := c.system.stack; {
	case stack == pcsc.PCSCLite:
		return c.plug.Libccid(code, data, !blocked)
	case stack == pcsc.MacOS && !blocked:
		return c.system.macDriver.control(c.plug.Reader, code, data)
	case stack == pcsc.WinSCard && code == 0x003136B0 && !blocked:
		return c.plug.Escape(data)
	case stack == pcsc.WinSCard:
		return nil, pcsc.ErrNoEscapes
	}
	return nil, pcsc.ErrNotTransacted
}

// Libccid answers a control request as that driver does, passing on only an allowed escape.
func (r *Reader) Libccid(code uint32, data []byte, escapesAllowed bool) ([]byte, error) {
	switch {
	case r.Quirks.ACSDriver && code == 0x42000DAC:
		return r.Escape(data)
	case r.Quirks.ACSDriver && code == 0x42000D48:
		return unhex("12 04 42 33 00 12  13 04 42 00 0D AC"), nil
	case code == 0x42000001 && escapesAllowed && !r.Quirks.ACSDriver:
		return r.Escape(data)
	case code == 0x42000D48 && escapesAllowed:
		return unhex("12 04 42 33 00 12  13 04 42 00 00 01"), nil
	case code == 0x42000D48:
		return unhex("12 04 42 33 00 12"), nil
	case code == 0x42330012:
		return []byte{
			0x01, 2, 0, 0, 0x0B, 2, byte(r.Vendor), byte(r.Vendor >> 8), 0x0C, 2, byte(r.Product), byte(r.Product >> 8),
		}, nil
	}
	return nil, pcsc.ErrNotTransacted
}
