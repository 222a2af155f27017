// Package pagetest plays a web page that takes taps, in literal JSON and without a browser.
package pagetest

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/coder/websocket"

	"utrust-agent/internal/testkit"
)

// Origin is the one that tests allow.
const Origin = "https://visitors.example"

const timeout = 20 * time.Second

// Config returns the [web] table for Origin on this port, as dotted keys that can stand first in a file.
func Config(port int) string {
	return fmt.Sprintf("web.origins = ['%s']\nweb.port = %d\n", Origin, port)
}

// Page is one connection.
type Page struct {
	*websocket.Conn
	t testing.TB
	// Events has each message as it came, and is closed with the connection.
	Events chan string
}

// Dial makes one try. Adjust may change the handshake.
func Dial(t testing.TB, port int, adjust ...func(*websocket.DialOptions)) (*Page, error) {
	options := &websocket.DialOptions{
		HTTPHeader: http.Header{"Origin": {Origin}}, HTTPClient: &http.Client{Transport: &http.Transport{}, Timeout: timeout},
	}
	for _, change := range adjust {
		change(options)
	}
	conn, _, err := websocket.Dial(t.Context(), fmt.Sprintf("ws://127.0.0.1:%d/v1/taps", port), options)
	if err != nil {
		return nil, err
	}
	t.Cleanup(func() { _ = conn.CloseNow() }) // it may be closed already
	p := &Page{conn, t, make(chan string, 1024)}
	go func() {
		defer close(p.Events)
		defer conn.CloseNow() //nolint:errcheck // it ends a Ping that waits
		for {
			_, message, err := conn.Read(context.Background())
			if err != nil {
				return
			}
			p.Events <- string(message)
		}
	}()
	return p, nil
}

// Listen connects as soon as it is let in, and asks for the taps.
func Listen(t testing.TB, port int, adjust ...func(*websocket.DialOptions)) *Page {
	t.Helper()
	p, err := Dial(t, port, adjust...)
	for deadline := time.Now().Add(timeout); err != nil && time.Now().Before(deadline); {
		time.Sleep(20 * time.Millisecond)
		p, err = Dial(t, port, adjust...)
	}
	testkit.Must(t, err)
	p.Say(`{"do":"listen"}`)
	return p
}

// Say sends a message, and returns once the agent has read it, or has hung up.
func (p *Page) Say(message string) {
	ctx, cancel := context.WithTimeout(context.Background(), timeout)
	defer cancel()
	if p.Write(ctx, websocket.MessageText, []byte(message)) == nil {
		_ = p.Ping(ctx) // a hang-up shows in Events
	}
}

// Next returns the next message that is of this event, or for "" of any but "state". It is "closed" at the end.
func (p *Page) Next(event string) string {
	p.t.Helper()
	for expired := time.After(timeout); ; {
		select {
		case message, open := <-p.Events:
			if !open {
				return "closed"
			}
			if strings.HasPrefix(message, `{"event":"state"`) == (event == "state") &&
				strings.HasPrefix(message, `{"event":"`+event) {
				return message
			}
		case <-expired:
			p.t.Fatalf("the page got no message %q", event)
		}
	}
}

// Tap is the part of a message that tests go by.
type Tap struct{ Event, ID, Text string }

// Parse reads a message.
func Parse(message string) (tap Tap) {
	_ = json.Unmarshal([]byte(message), &tap) // one that is no JSON matches nothing
	return tap
}

// Answer waits for the next tap, answers it with "accept" or "deny", and returns it.
func (p *Page) Answer(verdict string) Tap {
	p.t.Helper()
	tap := Parse(p.Next("tap"))
	p.Say(`{"do":"` + verdict + `","id":"` + tap.ID + `"}`)
	return tap
}
