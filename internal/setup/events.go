package setup

import (
	"encoding/json"
	"fmt"
	"net/http"
	"time"
)

// serveEvents sends the whole view after each change. Taps are taken, and typing paused, only while the browser
// keeps such a connection with ?listen.
func (z *wizard) serveEvents(w http.ResponseWriter, r *http.Request) {
	listens := r.URL.Query().Has("listen")
	z.countPage(1, listens)
	defer z.countPage(-1, listens)
	w.Header().Set("Content-Type", "text/event-stream")
	for {
		z.mu.Lock()
		view, err := json.Marshal(z.view())
		changed := z.changed
		z.mu.Unlock()
		if err == nil {
			_, err = fmt.Fprintf(w, "data: %s\n\n", view)
		}
		if err != nil || http.NewResponseController(w).Flush() != nil {
			return
		}
		select {
		case <-changed:
		case <-r.Context().Done():
			return
		}
	}
}

func (z *wizard) countPage(change int, listens bool) {
	defer z.pollSoon()
	_ = z.update(func() error {
		z.pages += change
		if listens {
			z.listeningPages += change
			z.lastAction = time.Now()
			z.showsSettings = false
		}
		z.lastPageClosed = time.Now()
		return nil
	})
}
