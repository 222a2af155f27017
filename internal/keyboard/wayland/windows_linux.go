package wayland

import (
	"time"

	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/keyboard/wire"
)

// toplevel is a window, as the compositor last described it.
type toplevel struct {
	object         uint32
	title, program string
}

// focusKeyboard is the virtual keyboard of a compositor that tells which window is active.
type focusKeyboard struct{ *virtualKeyboard }

// Window implements keyboard.FocusReporter.
func (s focusKeyboard) Window() (keyboard.Window, error) {
	if launcher := runningLauncher("/proc"); launcher != "" {
		return keyboard.Window{Programs: []string{launcher}}, nil
	}
	return s.focusedWindow().window(), nil
}

func (t toplevel) window() keyboard.Window {
	return keyboard.Window{Title: t.title, Programs: []string{t.program}}
}

func (w *virtualKeyboard) focusedWindow() toplevel {
	w.conn.mu.Lock()
	defer w.conn.mu.Unlock()
	if w.focused == nil {
		return toplevel{}
	}
	return *w.focused
}

func (w *virtualKeyboard) watchWindow(opcode uint16, in *wire.Reader) {
	const newWindow = 0
	if opcode != newWindow {
		return
	}
	window := &toplevel{object: in.Word()}
	w.conn.handlers[window.object] = func(opcode uint16, in *wire.Reader) { w.noteChange(window, opcode, in) }
}

func (w *virtualKeyboard) noteChange(window *toplevel, opcode uint16, in *wire.Reader) {
	const newTitle, newProgram, newState, closed, destroy, activated = 0, 1, 4, 6, 7, 2
	if (opcode == newState || opcode == closed) && w.focused == window {
		w.focused = nil
	}
	switch opcode {
	case newTitle:
		window.title = in.Text()
	case newProgram:
		window.program = in.Text()
	case newState:
		for states := (wire.Reader{Data: in.Array()}); len(states.Data) >= 4; {
			if states.Word() == activated {
				w.focused = window
			}
		}
	case closed:
		delete(w.conn.handlers, window.object)
		// Written directly, as the queue belongs to the typing goroutine. A failure shows at the next round trip.
		farewell := connection{}
		farewell.request(window.object, destroy)
		_ = w.conn.socket.SetWriteDeadline(time.Now().Add(timeout))
		_, _ = w.conn.socket.Write(farewell.out)
	}
}
