package session

import (
	"utrust-agent/internal/config"
	"utrust-agent/internal/ipc"
)

// Configure takes up the settings that are the router's and the helpers'.
func (r *Router) Configure(c *config.Config) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.aboveLock = c.Windows.Kiosk
	r.desk.KeepAwake = c.Windows.Kiosk
	for _, link := range r.helpers {
		select {
		case link.deskChanged <- struct{}{}:
		default:
		}
	}
}

// tellOfDesk runs beside the orders, so that a helper which has stopped reading holds up nothing else.
func (r *Router) tellOfDesk(link *helperLink) {
	for connected := true; connected; _, connected = <-link.deskChanged {
		r.mu.Lock()
		state := r.desk
		r.mu.Unlock()
		_ = ipc.Send(link.conn, order{Desk: &state}) // a lost connection shows where receipts are read
	}
}
