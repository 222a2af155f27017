package web

import (
	"bytes"
	"context"
	"encoding/json"
	"slices"
	"time"

	"github.com/coder/websocket"

	"utrust-agent/internal/ipc"
)

// Limits on one page. Its answers to taps do not count towards its rate.
const (
	longestRequest    = 1024
	requestsPerSecond = 50
	longestQueue      = 64
	writeTimeout      = 5 * time.Second
	statePoll         = 500 * time.Millisecond
)

// page is one connection.
type page struct {
	origin Origin
	peer   ipc.Peer
	// ctx ends with the connection.
	ctx        context.Context
	disconnect context.CancelFunc
	outbox     chan []byte

	// requests counts those since windowStart. Both belong to the goroutine that reads.
	requests    int
	windowStart time.Time

	// The rest is guarded by the feed's lock.
	listening bool
	// pending has the taps that wait for an answer, by id.
	pending map[string]chan bool
	// silence is set while the last tap went unanswered.
	silence error
}

func encode[M event | stateEvent | tapEvent | refusedEvent](message M) []byte {
	encoded, _ := json.Marshal(message) // it is plain data
	return encoded
}

// send never waits. It drops a page that has stopped reading.
func (p *page) send(message []byte) {
	select {
	case p.outbox <- message:
	default:
		p.disconnect()
	}
}

// countRequest disconnects a page that sends too much.
func (p *page) countRequest() {
	if time.Since(p.windowStart) > time.Second {
		p.requests, p.windowStart = 0, time.Now()
	}
	p.requests++
	if p.requests > requestsPerSecond {
		p.disconnect()
	}
}

// write sends the state, and then what comes into the outbox and each change of the state, until the connection ends.
func (p *page) write(conn *websocket.Conn, state func() State) {
	defer p.disconnect()
	var told []byte
	put := func(message []byte) error {
		ctx, cancel := context.WithTimeout(p.ctx, writeTimeout)
		defer cancel()
		return conn.Write(ctx, websocket.MessageText, message)
	}
	putState := func() error {
		now := encode(stateEvent{event{Event: "state"}, state()})
		if bytes.Equal(now, told) {
			return nil
		}
		told = now
		return put(now)
	}
	ticker := time.NewTicker(statePoll)
	defer ticker.Stop()
	for err := putState(); err == nil; {
		select {
		case <-p.ctx.Done():
			return
		case message := <-p.outbox:
			err = put(message)
		case <-ticker.C:
			err = putState()
		}
	}
}

// converse serves a page until it goes, or breaks a limit.
func (f *Feed) converse(p *page, conn *websocket.Conn, state func() State) {
	conn.SetReadLimit(longestRequest)
	if !f.add(p) {
		return
	}
	defer f.remove(p)
	go p.write(conn, state)
	for p.ctx.Err() == nil {
		var r request
		_, message, err := conn.Read(p.ctx)
		if err != nil || json.Unmarshal(message, &r) != nil {
			return
		}
		if !f.obey(p, r) {
			p.countRequest()
		}
	}
}

// add fails where the origin has been taken out of the configuration since the handshake.
func (f *Feed) add(p *page) bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	if !slices.Contains(f.options.Origins, p.origin) {
		return false
	}
	f.pages = append(f.pages, p)
	if f.refused.Origin == string(p.origin) {
		f.refused = Rejection{}
	}
	return true
}

func (f *Feed) remove(p *page) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.pages = slices.DeleteFunc(f.pages, func(other *page) bool { return other == p })
}

// obey carries out a request, and reports whether that answered a tap. One that is not known is ignored.
func (f *Feed) obey(p *page, r request) (answered bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	switch r.Do {
	case "listen":
		p.listening = true
		f.pages = append(slices.DeleteFunc(f.pages, func(other *page) bool { return other == p }), p)
	case "pause":
		p.listening = false
	case "accept", "deny":
		if answer, isPending := p.pending[r.ID]; isPending {
			answer <- r.Do == "accept"
			delete(p.pending, r.ID)
			return true
		}
	}
	return false
}
