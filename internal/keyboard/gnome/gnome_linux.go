package gnome

import (
	"errors"
	"fmt"
	"hash/maphash"
	"time"

	"github.com/godbus/dbus/v5"

	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/keyboard/ime"
	"utrust-agent/internal/keyboard/wayland"
	"utrust-agent/internal/keyboard/xkb"
	"utrust-agent/internal/refusal"
	"utrust-agent/internal/sys/bus"
)

const remoteDesktop = "org.gnome.Mutter.RemoteDesktop"

// settleTime lets programs take up a seat's first keyboard, which else loses its first key.
const settleTime = 300 * time.Millisecond

// ErrNotGnome says that this desktop does not have the interface.
var ErrNotGnome = refusal.New(refusal.NoDisplay, "this desktop does not offer GNOME's way to type",
	`set backend = "auto"`)

type mutter struct {
	finder ime.Finder
	conn   *dbus.Conn
	seed   maphash.Seed
	// session lasts for one tap, since GNOME shows a sign of remote control while there is one.
	session bus.Interface
	sender  keySender

	// The last observation.
	keymapText        string
	groups            []xkb.Group
	capsLock, numLock bool

	// programIsSilent is set if the program showed no sign of taking the last tap. It may hang with that tap's Enter in
	// its queue, which text would overtake.
	programIsSilent bool

	access accessibility
	stage  stage
	tap
}

// Open connects to the session's Mutter.
func Open() (keyboard.Device, error) {
	conn, err := bus.Session()
	offered := false
	if err == nil {
		offered, err = bus.Result[bool](bus.Daemon(conn), "NameHasOwner", remoteDesktop)
	}
	if offered {
		return &mutter{conn: conn, seed: maphash.MakeSeed()}, nil
	}
	bus.Close(conn)
	if errors.Is(err, bus.ErrFrozen) {
		return nil, lost(err)
	}
	return nil, ErrNotGnome
}

func lost(err error) error {
	if errors.Is(err, bus.ErrFrozen) {
		return refusal.New(refusal.NoDisplay, "the desktop does not answer", "tap again, and if it stays, log out and in")
	}
	return fmt.Errorf("asking GNOME (%w): %w", err, keyboard.ErrDisconnected)
}

func (m *mutter) Close() {
	m.finder.Close()
	m.stage.close()
	bus.Close(m.conn) // Mutter ends the session, and releases its keys
}

// Finish implements keyboard.Finisher.
func (m *mutter) Finish() {
	if m.session.Path != "" {
		m.session.Call("Stop") // one that is left ends with the connection
	}
	m.session = bus.Interface{}
	if m.restoreEngine != nil {
		_ = m.restoreEngine() // the keys are confirmed or refused by now, and the next tap finds an ibus that has hung
	}
	m.endTap()
}

func (m *mutter) readKeymap() error {
	const voidSymbol = 0xFFFFFF
	text, err := wayland.SeatKeymap()
	if errors.Is(err, wayland.ErrNoKeyboard) {
		// A symbol that no key has makes Mutter create our keyboard, and types nothing.
		if err := m.session.Call("NotifyKeyboardKeysym", uint32(voidSymbol), true).Err; err != nil {
			return lost(err)
		}
		time.Sleep(settleTime)
		text, err = wayland.SeatKeymap()
	}
	if err != nil || text == m.keymapText {
		return err
	}
	groups, err := xkb.ParseGroups(text)
	if err == nil {
		m.groups = groups
		m.keymapText = text
	}
	return err
}

// Observe cannot see which window has the focus.
func (m *mutter) Observe() (keyboard.Observation, error) {
	for _, step := range []func() error{m.access.check, m.checkShell, m.startSession, m.readKeymap} {
		if err := step(); err != nil {
			return keyboard.Observation{}, err
		}
	}
	var err error
	m.capsLock, err = bus.Property[bool](m.session, "CapsLockState")
	if err == nil {
		m.numLock, err = bus.Property[bool](m.session, "NumLockState")
	}
	if err != nil {
		return keyboard.Observation{}, lost(err)
	}
	return keyboard.Observation{Layout: maphash.String(m.seed, m.keymapText) ^ maphash.Comparable(m.seed, m.capsLock)}, nil
}
