package ime

import (
	"errors"
	"slices"
	"sync"

	"github.com/godbus/dbus/v5"

	"utrust-agent/internal/sys/bus"
)

const contextInterface = ibusName + ".InputContext"

// menu is what an engine shows in the panel. Its modes, such as Hangul or Latin, are known only from there.
type menu []menuItem

type menuItem struct {
	key         string
	kind, state uint32
	// look is all that a plain button has to show its mode by.
	look string
}

// The kinds of item, and the state of one that is chosen.
const (
	itemButton, itemToggle, itemRadio = 0, 1, 2
	itemChecked                       = 1
)

func parseMenu(list dbus.Variant) (items menu) {
	const members, key, kind, label, icon, state, submenu, symbol, text = 2, 2, 3, 4, 5, 9, 10, 11, 2
	for _, item := range field[[]dbus.Variant](list, members) {
		textOf := func(index int) string { return field[string](field[dbus.Variant](item, index), text) }
		items = append(items, menuItem{
			key: field[string](item, key), kind: field[uint32](item, kind), state: field[uint32](item, state),
			look: textOf(label) + textOf(symbol) + field[string](item, icon),
		})
		items = append(items, parseMenu(field[dbus.Variant](item, submenu))...)
	}
	return items
}

// restore clicks each item that is not as it was.
func (m menu) restore(context bus.Interface, now menu) error {
	for _, was := range m {
		at := slices.IndexFunc(now, func(item menuItem) bool { return item.key == was.key })
		if at < 0 {
			continue
		}
		stateDiffers := now[at].state != was.state
		needsClick := map[uint32]bool{
			itemButton: now[at].look != was.look,
			itemToggle: stateDiffers,
			itemRadio:  stateDiffers && was.state == itemChecked,
		}[was.kind]
		if !needsClick {
			continue
		}
		if err := context.Call("PropertyActivate", was.key, was.state).Err; err != nil {
			return err
		}
	}
	return nil
}

// menuWatch keeps the last menu that ibus sent to a field of ours.
type menuWatch struct {
	mu   sync.Mutex
	last menu
}

func (w *menuWatch) intercept(message *dbus.Message) {
	if message.Type != dbus.TypeSignal || memberOf(message) != "RegisterProperties" || len(message.Body) == 0 {
		return
	}
	list, _ := message.Body[0].(dbus.Variant)
	w.mu.Lock()
	defer w.mu.Unlock()
	w.last = parseMenu(list)
}

func (w *menuWatch) take() menu {
	w.mu.Lock()
	defer w.mu.Unlock()
	taken := w.last
	w.last = nil
	return taken
}

// withMenu lends the engine to a field of our own, which is then sent the menu. The user's field gets the engine
// back with its next key.
func (i *IBus) withMenu(use func(context bus.Interface, found menu) error) error {
	const showsPreedit, hasFocus, showsMenu, voidSymbol, released = 1 << 0, 1 << 3, 1 << 4, 0xFFFFFF, 1 << 30
	path, err := bus.Result[dbus.ObjectPath](i.daemon, "CreateInputContext", engineName)
	if err != nil {
		return err
	}
	context := bus.Interface{Conn: i.daemon.Conn, Service: ibusName, Path: path, Name: contextInterface, Wait: engineStart}
	// The engine answers a key only after all that came before it.
	awaitEngine := func() error {
		return context.Call("ProcessKeyEvent", uint32(voidSymbol), uint32(0), uint32(released)).Err
	}
	i.menus.take()
	err = context.Call("SetCapabilities", uint32(showsPreedit|hasFocus|showsMenu)).Err
	if err == nil {
		err = context.Call("FocusIn").Err
	}
	if err == nil {
		err = awaitEngine()
	}
	if err == nil {
		err = use(context, i.menus.take())
	}
	if err == nil {
		err = awaitEngine()
	}
	context.Name = ibusName + ".Service"
	return errors.Join(err, context.Call("Destroy").Err)
}
