package keyboard

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

// wayland is a virtual keyboard with a keymap of its own, so that the desktop's layout and locks do not matter.
type wayland struct {
	conn     *waylandConn
	keyboard uint32
	readyAt  time.Time
	held     uint32
	// extra are the symbols beyond US that the keymap has now.
	extra map[symbol]press

	// focused is the active window, where the compositor tells. It is guarded by conn.mu.
	focused uint32
}

// waylandSettle lets programs take up a seat's first keyboard, which else loses its first key.
const waylandSettle = 200 * time.Millisecond

func (*wayland) limitsBursts() {}

func openWayland() (*wayland, error) {
	conn, err := dialWayland()
	if err != nil {
		return nil, err
	}
	w := &wayland{conn: conn}
	if err := w.create(); err != nil {
		w.close()
		return nil, err
	}
	w.readyAt = time.Now().Add(waylandSettle)
	return w, nil
}

func (w *wayland) create() error {
	const getRegistry, registryBind, createKeyboard = 1, 0, 0
	globals := map[string]uint32{}
	registry := w.conn.newObject(func(opcode uint16, in *wire) {
		if name := in.word(); opcode == 0 {
			if kind := in.text(); globals[kind] == 0 {
				globals[kind] = name
			}
		}
	})
	w.conn.request(waylandDisplay, getRegistry, registry)
	if err := w.conn.roundTrip(nil); err != nil {
		return err
	}
	bind := func(kind string, handle func(uint16, *wire)) (object uint32) {
		w.conn.mu.Lock()
		name := globals[kind]
		w.conn.mu.Unlock()
		if name != 0 {
			object = w.conn.newObject(handle)
			w.conn.request(registry, registryBind, slices.Concat([]uint32{name}, textWords(kind), []uint32{1, object})...)
		}
		return object
	}
	seat, manager := bind("wl_seat", nil), bind("zwp_virtual_keyboard_manager_v1", nil)
	if seat == 0 || manager == 0 {
		return ErrNoVirtualKeyboard
	}
	bind("zwlr_foreign_toplevel_manager_v1", w.watchWindow)
	w.keyboard = w.conn.newObject(nil)
	w.conn.request(manager, createKeyboard, seat, w.keyboard)
	return w.uploadKeymap()
}

func (w *wayland) watchWindow(opcode uint16, in *wire) {
	const newWindow, stateChanged, closed, destroy, activated = 0, 4, 6, 7, 2
	if opcode != newWindow {
		return
	}
	window := in.word()
	w.conn.handlers[window] = func(opcode uint16, in *wire) {
		if (opcode == stateChanged || opcode == closed) && w.focused == window {
			w.focused = 0
		}
		if opcode == closed {
			delete(w.conn.handlers, window)
			// Written directly, as the queue belongs to the typing goroutine. A failure shows at the next round trip.
			farewell := waylandConn{}
			farewell.request(window, destroy)
			_ = w.conn.socket.SetWriteDeadline(time.Now().Add(waylandPatience))
			_, _ = w.conn.socket.Write(farewell.out)
		}
		for states := (wire{data: in.array()}); opcode == stateChanged && len(states.data) >= 4; {
			if states.word() == activated {
				w.focused = window
			}
		}
	}
}

func (w *wayland) close() { _ = w.conn.socket.Close() } // the compositor releases the keyboard

// observe needs no look at modifiers: those of other keyboards do not apply to ours.
func (w *wayland) observe() (desk, error) {
	time.Sleep(time.Until(w.readyAt))
	err := w.conn.roundTrip(nil)
	w.conn.mu.Lock()
	defer w.conn.mu.Unlock()
	return desk{focus: uint64(w.focused)}, err
}

func (w *wayland) layout(Options) (*layout, error) {
	l := *usLayouts[false]
	l.numLock, l.borrow = true, w.borrow
	return &l, nil
}

// borrow puts symbols on unused keys. A new keymap reaches programs in order with the keys, so none reads it late.
func (w *wayland) borrow(symbols []symbol) (map[symbol]press, error) {
	if !slices.ContainsFunc(symbols, func(s symbol) bool { return w.extra[s].code == 0 }) {
		return w.extra, nil
	}
	if len(symbols) > 2*len(waylandSpareCodes) {
		return nil, fmt.Errorf("the text has over %d different characters beyond ASCII: use a shorter one", 2*len(waylandSpareCodes))
	}
	w.extra = map[symbol]press{}
	for i, s := range symbols {
		w.extra[s] = press{code: waylandSpareCodes[i/2], shift: i%2 == 1}
	}
	return w.extra, w.uploadKeymap()
}

// waylandSpareCodes end where Xwayland's key codes do.
var waylandSpareCodes = func() (codes []code) {
	for position := code(128); position < 256-x11Offset; position++ {
		if position < 183 || position > 194 { // F13 to F24
			codes = append(codes, position)
		}
	}
	return codes
}()

var waylandModifiers = map[code]struct {
	keysym, mask uint32
	name         string
}{
	codeShift: {keysymShift, 0x01, "Shift"}, codeCtrl: {keysymCtrl, 0x04, "Control"},
	codeAlt: {keysymAlt, 0x08, "Mod1"}, codeWin: {keysymWin, 0x40, "Mod4"},
}

// keymapText is a US keyboard, so that a page that reads key positions agrees with one that reads characters.
func (w *wayland) keymapText() string {
	levels := map[code][2]uint32{}
	place := func(p press, keysym uint32) {
		both := levels[p.code]
		if both[1] == 0 || p.shift {
			both[1] = keysym
		}
		if !p.shift {
			both[0] = keysym
		}
		levels[p.code] = both
	}
	for r, p := range usLayouts[false].characters {
		place(p, uint32(r))
	}
	for s, p := range w.extra {
		place(p, s.keysym())
	}
	for _, named := range namedKeys {
		place(press{code: named.code}, named.keysym)
	}
	for digit, position := range numpadCodes {
		place(press{code: position}, keysymNumpad0+uint32(digit))
	}
	var codes, symbols strings.Builder
	for position, modifier := range waylandModifiers {
		place(press{code: position}, modifier.keysym)
		fmt.Fprintf(&symbols, "modifier_map %s { <K%d> };\n", modifier.name, position)
	}
	for _, position := range slices.Sorted(maps.Keys(levels)) {
		fmt.Fprintf(&codes, "<K%d> = %d;\n", position, position+x11Offset)
		fmt.Fprintf(&symbols, "key <K%d> { type = \"TWO_LEVEL\", [ 0x%X, 0x%X ] };\n", position, levels[position][0], levels[position][1])
	}
	return fmt.Sprintf("xkb_keymap {\nxkb_keycodes { minimum = 8; maximum = 255;\n%s};\n"+
		"xkb_types { include \"complete\" };\nxkb_compatibility { include \"complete\" };\nxkb_symbols {\n%s};\n};\n\x00", &codes, &symbols)
}

func (w *wayland) uploadKeymap() error {
	const keymapRequest, xkbText = 0, 1
	text := w.keymapText()
	fd, err := unix.MemfdCreate("keymap", unix.MFD_CLOEXEC)
	if err == nil {
		defer func() { _ = unix.Close(fd) }() // the compositor has its own copy
		_, err = unix.Write(fd, []byte(text))
	}
	if err != nil {
		return errors.Join(errDisconnected, err)
	}
	w.conn.request(w.keyboard, keymapRequest, xkbText, uint32(len(text)))
	return w.conn.roundTrip(unix.UnixRights(fd))
}

func (w *wayland) send(events []event) error {
	const keyRequest, modifiersRequest = 1, 2
	for _, e := range events {
		modifier, isModifier := waylandModifiers[e.code]
		var state uint32
		if w.held &^= modifier.mask; e.down {
			state, w.held = 1, w.held|modifier.mask
		}
		w.conn.request(w.keyboard, keyRequest, uint32(time.Now().UnixMilli()), uint32(e.code), state)
		if isModifier {
			w.conn.request(w.keyboard, modifiersRequest, w.held, 0, 0, 0)
		}
	}
	return w.conn.roundTrip(nil)
}
