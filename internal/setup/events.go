package setup

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"time"
)

// serveEvents sends the whole view after each change. With ?listen it also takes the taps, and so pauses typing,
// for exactly as long as the browser keeps the connection.
func (d *wizard) serveEvents(w http.ResponseWriter, r *http.Request) {
	if r.URL.Query().Has("listen") {
		go d.listen(r.Context())
	}
	w.Header().Set("Content-Type", "text/event-stream")
	for {
		d.mu.Lock()
		view, err := json.Marshal(d.view())
		changed := d.changed
		d.mu.Unlock()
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

// listen goes on across a restart of the service.
func (d *wizard) listen(ctx context.Context) {
	for ctx.Err() == nil {
		taps, err := d.source.Listen(ctx)
		_ = d.update(func() error {
			if d.listenProblem = ""; err != nil {
				d.listenProblem = err.Error()
			}
			return nil
		})
		if err == nil {
			for tap := range taps {
				d.receive(tap)
			}
		}
		time.Sleep(time.Second)
	}
}
