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
func (z *wizard) serveEvents(w http.ResponseWriter, r *http.Request) {
	if r.URL.Query().Has("listen") {
		go z.listen(r.Context())
	}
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

// listen goes on across a restart of the service.
func (z *wizard) listen(ctx context.Context) {
	for ctx.Err() == nil {
		taps, err := z.source.Listen(ctx)
		_ = z.update(func() error {
			z.listenProblem = ""
			if err != nil {
				z.listenProblem = err.Error()
			}
			return nil
		})
		if err == nil {
			for tap := range taps {
				z.receive(tap)
			}
		}
		time.Sleep(time.Second)
	}
}
