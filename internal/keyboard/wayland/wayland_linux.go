package wayland

import (
	"time"

	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/keyboard/ime"
	"utrust-agent/internal/refusal"
)

// virtualKeyboard is a virtual keyboard with a keymap of its own, so that the desktop's layout and locks do not matter.
type virtualKeyboard struct {
	ime.Finder
	conn    *connection
	object  uint32
	readyAt time.Time
	held    uint32
	// extra are the symbols beyond US that the keymap has now.
	extra map[keyboard.Symbol]keyboard.Press

	// seesWindows is set where the compositor tells which window is active.
	seesWindows bool
	// focused is that window, or nil. It is guarded by conn.mu.
	focused *toplevel
}

// settleTime lets programs take up a seat's first keyboard, which else loses its first key.
const settleTime = 200 * time.Millisecond

var usKeymap = keyboard.USKeymap(false)

func (*virtualKeyboard) LimitsBursts() {}

// Open makes a virtual keyboard on the compositor that WAYLAND_DISPLAY names.
func Open() (keyboard.Device, error) {
	conn, err := dial()
	if err != nil {
		return nil, err
	}
	w := &virtualKeyboard{conn: conn}
	if err := w.create(); err != nil {
		w.Close()
		return nil, err
	}
	w.readyAt = time.Now().Add(settleTime)
	if w.seesWindows {
		return focusKeyboard{w}, nil
	}
	return w, nil
}

func (w *virtualKeyboard) create() error {
	const createKeyboard = 0
	bind, err := w.conn.listGlobals()
	if err != nil {
		return err
	}
	seat := bind("wl_seat", nil)
	manager := bind("zwp_virtual_keyboard_manager_v1", nil)
	if seat == 0 || manager == 0 {
		return keyboard.ErrNoVirtualKeyboard
	}
	w.seesWindows = bind("zwlr_foreign_toplevel_manager_v1", w.watchWindow) != 0
	w.object = w.conn.newObject(nil)
	w.conn.request(manager, createKeyboard, seat, w.object)
	return w.uploadKeymap()
}

func (w *virtualKeyboard) Close() {
	_ = w.conn.socket.Close() // the compositor releases the keyboard
	w.Finder.Close()
}

// Drain implements keyboard.IMEAware.
func (*virtualKeyboard) Drain() error {
	time.Sleep(keyboard.DrainFallback)
	return nil
}

// Observe needs no look at modifiers: those of other keyboards do not apply to ours.
func (w *virtualKeyboard) Observe() (keyboard.Observation, error) {
	time.Sleep(time.Until(w.readyAt))
	if err := w.conn.roundTrip(nil); err != nil || !w.seesWindows {
		return keyboard.Observation{}, err
	}
	focused := w.focusedWindow()
	if focused.object == 0 {
		return keyboard.Observation{},
			keyboard.Transient(refusal.NoFocus, "no window has the focus, as when the screen is locked",
				"unlock the screen or click the field, and tap again")
	}
	return keyboard.Observation{Focus: uint64(focused.object)}, nil
}

func (w *virtualKeyboard) Send(events []keyboard.Event) error {
	const keyRequest, modifiersRequest = 1, 2
	for _, e := range events {
		modifier, isModifier := modifiers[e.Position]
		var state uint32
		w.held &^= modifier.mask
		if e.Down {
			state = 1
			w.held = w.held | modifier.mask
		}
		w.conn.request(w.object, keyRequest, uint32(time.Now().UnixMilli()), uint32(e.Position), state)
		if isModifier {
			w.conn.request(w.object, modifiersRequest, w.held, 0, 0, 0)
		}
	}
	return w.conn.roundTrip(nil)
}
