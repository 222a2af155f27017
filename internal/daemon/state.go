package daemon

import "utrust-agent/internal/helper/desktop"

// Show sends the desktop state to every helper. Its alert goes only to the one at the unlocked console.
func (r *Router) Show(state desktop.State) {
	var atConsole *helperLink
	if state.Alert != (desktop.Alert{}) {
		if seat, err := r.activeSeat(); err == nil {
			atConsole = r.helperOf(seat)
		}
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.state = state
	r.state.Alert = desktop.Alert{}
	for _, link := range r.helpers {
		if link == atConsole {
			link.states.Put(state)
		} else {
			link.states.Put(r.state)
		}
	}
}
