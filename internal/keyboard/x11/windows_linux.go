package x11

import (
	"slices"
	"strings"

	"github.com/jezek/xgb"
	"github.com/jezek/xgb/xproto"

	"utrust-agent/internal/keyboard"
)

// atoms are the server's numbers for the names that we use.
type atoms map[string]xproto.Atom

func internAtoms(conn *xgb.Conn) (atoms, error) {
	known := atoms{}
	for _, name := range slices.Concat([]string{
		"WM_STATE", "WM_PROTOCOLS", "_NET_WM_PING", "_NET_WM_NAME", "_NET_WM_WINDOW_TYPE",
	}, overlayTypes) {
		reply, err := xproto.InternAtom(conn, false, uint16(len(name)), name).Reply()
		if err != nil || reply == nil {
			return nil, keyboard.ErrDisconnected
		}
		known[name] = reply.Atom
	}
	return known, nil
}

// property returns nil for one that is missing, and for a window that has gone.
func (x *display) property(window xproto.Window, name xproto.Atom) []byte {
	const mostWords = 256
	reply, err := xproto.GetProperty(x.conn, false, window, name, xproto.GetPropertyTypeAny, 0, mostWords).Reply()
	if err != nil || reply == nil || len(reply.Value) == 0 {
		return nil
	}
	return reply.Value
}

// lists reports whether a property of atoms holds any of these.
func (x *display) lists(window xproto.Window, property string, names ...string) bool {
	for word := range slices.Chunk(x.property(window, x.atoms[property]), 4) {
		if len(word) == 4 && slices.ContainsFunc(names, func(name string) bool {
			return x.atoms[name] == xproto.Atom(xgb.Get32(word))
		}) {
			return true
		}
	}
	return false
}

// focusPath returns the window that gets the keys, and its ancestors below the root.
func (x *display) focusPath(focus xproto.Window) (path []xproto.Window) {
	// Without a window manager, keys go to what is under the pointer.
	if focus == xproto.InputFocusPointerRoot || focus == x.root {
		for window := x.root; ; {
			pointer, err := xproto.QueryPointer(x.conn, window).Reply()
			if err != nil || pointer == nil || pointer.Child == 0 {
				return path
			}
			window = pointer.Child
			path = slices.Insert(path, 0, window)
		}
	}
	for window := focus; window != 0; {
		tree, err := xproto.QueryTree(x.conn, window).Reply()
		if err != nil || tree == nil || tree.Root == window {
			break
		}
		path = append(path, window)
		window = tree.Parent
	}
	return path
}

// programWindow picks the one that a program opened, from among its own inner windows and the window manager's frames.
func (x *display) programWindow(path []xproto.Window) (found xproto.Window) {
	for _, window := range path {
		if x.property(window, x.atoms["WM_STATE"]) != nil {
			return window
		}
		if x.property(window, xproto.AtomWmClass) != nil {
			found = window
		}
	}
	return found
}

func (x *display) describe(window xproto.Window) keyboard.Window {
	title := x.property(window, x.atoms["_NET_WM_NAME"])
	if title == nil {
		title = x.property(window, xproto.AtomWmName)
	}
	names := strings.FieldsFunc(string(x.property(window, xproto.AtomWmClass)), func(r rune) bool { return r == 0 })
	return keyboard.Window{Title: string(title), Programs: names}
}

// Window implements keyboard.FocusReporter.
func (x *display) Window() (keyboard.Window, error) {
	focus := x.focus
	return withTimeout(func() keyboard.Window { return x.describe(x.programWindow(x.focusPath(focus))) })
}

func (x *display) relay() keyboard.Relay {
	window, err := x.Window()
	if err != nil {
		return keyboard.RelaysPositions // in doubt, the stricter answer
	}
	return window.Relay()
}
