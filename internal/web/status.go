package web

import (
	"fmt"
	"time"
	"utrust-agent/internal/refusal"
)

// Status is the feed's state. It holds no card's number.
type Status struct {
	Address string `json:"address"`
	// Pages counts those that are connected, and Listening is set where one of them asks for taps.
	Pages     int    `json:"pages"`
	Listening bool   `json:"listening"`
	Accepted  uint64 `json:"accepted"`
	// Problem says why the port is not open, or that a connected page left its last tap unanswered.
	Problem refusal.Why `json:"problem,omitzero"`
	Refused Rejection   `json:"refused,omitzero"`
}

// Rejection is the connection that was last turned away.
type Rejection struct {
	Time   time.Time `json:"time"`
	Origin string    `json:"origin"`
	Why    string    `json:"why"`
}

// Summary says in one line how things stand. It is empty while the feed is off.
func (s Status) Summary() string {
	switch {
	case s.Address == "":
		return ""
	case s.Problem.Code != "":
		return s.Problem.Summary()
	case s.Listening:
		return "a page listens at " + s.Address
	case s.Pages > 0:
		return "a page is connected to " + s.Address + ", but is hidden or has paused"
	}
	return "no page is connected to " + s.Address
}

func (r Rejection) String() string {
	if r.Origin == "" {
		return ""
	}
	return fmt.Sprintf("%s %s: %s", r.Time.Local().Format(time.DateTime), r.Origin, r.Why)
}

// Status returns the zero Status while the feed is off.
func (f *Feed) Status() Status {
	f.mu.Lock()
	defer f.mu.Unlock()
	if !f.options.IsOn() {
		return Status{}
	}
	status := Status{
		Address: f.options.Address(), Pages: len(f.pages), Accepted: f.accepted, Refused: f.refused,
		Problem: refusal.Of(f.listenErr),
	}
	for _, p := range f.pages {
		status.Listening = status.Listening || p.listening
		if p.silence != nil {
			status.Problem = refusal.Of(p.silence)
		}
	}
	return status
}
