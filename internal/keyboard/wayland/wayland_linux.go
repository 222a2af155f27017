package wayland

import (
	"slices"
	"time"

	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/keyboard/wire"
)

// virtualKeyboard is a virtual keyboard with a keymap of its own, so that the desktop's layout and locks do not matter.
type virtualKeyboard struct {
	conn    *connection
	object  uint32
	readyAt time.Time
	held    uint32
	// extra are the symbols beyond US that the keymap has now.
	extra map[keyboard.Symbol]keyboard.Press

	// focused is the active window, where the compositor tells. It is guarded by conn.mu.
	focused uint32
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
	return w, nil
}

func (w *virtualKeyboard) create() error {
	const getRegistry, registryBind, createKeyboard = 1, 0, 0
	globals := map[string]uint32{}
	registry := w.conn.newObject(func(opcode uint16, in *wire.Reader) {
		if name := in.Word(); opcode == 0 {
			if kind := in.Text(); globals[kind] == 0 {
				globals[kind] = name
			}
		}
	})
	w.conn.request(displayObject, getRegistry, registry)
	if err := w.conn.roundTrip(nil); err != nil {
		return err
	}
	bind := func(kind string, handle func(uint16, *wire.Reader)) (object uint32) {
		w.conn.mu.Lock()
		name := globals[kind]
		w.conn.mu.Unlock()
		if name != 0 {
			object = w.conn.newObject(handle)
			w.conn.request(registry, registryBind, slices.Concat([]uint32{name}, textWords(kind), []uint32{1, object})...)
		}
		return object
	}
	seat := bind("wl_seat", nil)
	manager := bind("zwp_virtual_keyboard_manager_v1", nil)
	if seat == 0 || manager == 0 {
		return keyboard.ErrNoVirtualKeyboard
	}
	bind("zwlr_foreign_toplevel_manager_v1", w.watchWindow)
	w.object = w.conn.newObject(nil)
	w.conn.request(manager, createKeyboard, seat, w.object)
	return w.uploadKeymap()
}

func (w *virtualKeyboard) watchWindow(opcode uint16, in *wire.Reader) {
	const newWindow, stateChanged, closed, destroy, activated = 0, 4, 6, 7, 2
	if opcode != newWindow {
		return
	}
	window := in.Word()
	w.conn.handlers[window] = func(opcode uint16, in *wire.Reader) {
		if (opcode == stateChanged || opcode == closed) && w.focused == window {
			w.focused = 0
		}
		if opcode == closed {
			delete(w.conn.handlers, window)
			// Written directly, as the queue belongs to the typing goroutine. A failure shows at the next round trip.
			farewell := connection{}
			farewell.request(window, destroy)
			_ = w.conn.socket.SetWriteDeadline(time.Now().Add(patience))
			_, _ = w.conn.socket.Write(farewell.out)
		}
		for states := (wire.Reader{Data: in.Array()}); opcode == stateChanged && len(states.Data) >= 4; {
			if states.Word() == activated {
				w.focused = window
			}
		}
	}
}

func (w *virtualKeyboard) Close() { _ = w.conn.socket.Close() } // the compositor releases the keyboard

// Observe needs no look at modifiers: those of other keyboards do not apply to ours.
func (w *virtualKeyboard) Observe() (keyboard.Observation, error) {
	time.Sleep(time.Until(w.readyAt))
	err := w.conn.roundTrip(nil)
	w.conn.mu.Lock()
	defer w.conn.mu.Unlock()
	return keyboard.Observation{Focus: uint64(w.focused)}, err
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
