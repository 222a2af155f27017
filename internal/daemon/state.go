package daemon

import "utrust-agent/internal/helper/desktop"

// Show passes a scene on to every helper. Its alert goes only to the one at the unlocked console.
func (r *Router) Show(scene desktop.Scene) {
	var atConsole *helperLink
	if scene.Alert != (desktop.Alert{}) {
		if seat, err := r.activeSeat(); err == nil {
			atConsole = r.helperOf(seat)
		}
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.scene = scene
	r.scene.Alert = desktop.Alert{}
	for _, link := range r.helpers {
		if link == atConsole {
			link.scenes.Put(scene)
		} else {
			link.scenes.Put(r.scene)
		}
	}
}
