package x11

import (
	"slices"

	"github.com/jezek/xgb/xproto"

	"utrust-agent/internal/keyboard"
)

// X says that some program has grabbed the keyboard, but not which. Lockers and menus do it, and the keys are lost to
// them. Remote Desktop and completion pop-ups do it too, and the keys arrive. What is on the screen tells them apart.

// overlayTypes are the kinds of window that show over others, and take no keys.
var overlayTypes = []string{
	"_NET_WM_WINDOW_TYPE_NOTIFICATION", "_NET_WM_WINDOW_TYPE_TOOLTIP", "_NET_WM_WINDOW_TYPE_DOCK",
}

// shownWindow is a child of the root that is mapped.
type shownWindow struct {
	id xproto.Window
	// unmanaged windows bypass the window manager.
	unmanaged bool
}

// shownWindows lists them from the top down.
func (x *display) shownWindows() (shown []shownWindow) {
	tree, err := xproto.QueryTree(x.conn, x.root).Reply()
	if err != nil || tree == nil {
		return nil
	}
	var cookies []xproto.GetWindowAttributesCookie
	for _, window := range tree.Children {
		cookies = append(cookies, xproto.GetWindowAttributes(x.conn, window))
	}
	for i, cookie := range slices.Backward(cookies) {
		attributes, err := cookie.Reply()
		if err == nil && attributes != nil && attributes.MapState == xproto.MapStateViewable &&
			attributes.Class == xproto.WindowClassInputOutput {
			shown = append(shown, shownWindow{tree.Children[i], attributes.OverrideRedirect})
		}
	}
	return shown
}

// grabLetsKeysThrough judges a grab. In the middle of a number, a pop-up of the focused program is its answer to our
// keys.
func (x *display) grabLetsKeysThrough(focus xproto.Window, midNumber bool) bool {
	shown := x.shownWindows()
	if len(shown) > 0 && !shown[0].unmanaged {
		return true
	}
	path := x.focusPath(focus)
	program := x.programWindow(path)
	if program == 0 {
		return false
	}
	explained := x.describe(program).Relay() != keyboard.NoRelay
	for _, window := range shown {
		switch {
		case window.id == path[len(path)-1]:
			return explained
		case !window.unmanaged || x.isOverlay(window.id):
		case midNumber && x.ownerOf(window.id) == x.ownerOf(program):
			explained = true
		default:
			return false
		}
	}
	return false
}

// ownerOf tells programs apart by the range of ids that each is given.
func (x *display) ownerOf(window xproto.Window) uint32 {
	return uint32(window) &^ xproto.Setup(x.conn).ResourceIdMask
}

func (x *display) isOverlay(window xproto.Window) bool {
	place, err := xproto.GetGeometry(x.conn, xproto.Drawable(window)).Reply()
	if err != nil || place == nil {
		return true // it has gone
	}
	offScreen := int(place.X)+int(place.Width) <= 0 || int(place.Y)+int(place.Height) <= 0
	return offScreen || x.lists(window, "_NET_WM_WINDOW_TYPE", overlayTypes...) || x.isFrame(window)
}

// isFrame knows those of i3 and IceWM, which bypass their own window manager.
func (x *display) isFrame(window xproto.Window) bool {
	const deepest = 2
	return slices.Contains(x.describe(window).Programs, "i3-frame") || x.holdsProgramWindow(window, deepest)
}

func (x *display) holdsProgramWindow(window xproto.Window, depth int) bool {
	tree, err := xproto.QueryTree(x.conn, window).Reply()
	return err == nil && tree != nil && slices.ContainsFunc(tree.Children, func(child xproto.Window) bool {
		return x.property(child, x.atoms["WM_STATE"]) != nil || (depth > 1 && x.holdsProgramWindow(child, depth-1))
	})
}
