package agent

import (
	"cmp"
	"context"
	"strings"

	"utrust-agent/internal/card"
	"utrust-agent/internal/keyboard/keys"
	"utrust-agent/internal/refusal"
)

// Outcome says what came of a tap.
type Outcome string

// A tap is Shown, and not typed, while anyone listens. It is Accepted by a web page.
const (
	Typed    Outcome = "typed"
	Accepted Outcome = "accepted"
	Refused  Outcome = "refused"
	Shown    Outcome = "shown"
)

// Tap is the result of one card being held to a reader. It holds the card's number.
type Tap struct {
	Outcome    Outcome         `json:"outcome"`
	Credential card.Credential `json:"credential"`
	Rule       string          `json:"rule,omitempty"`
	Keys       keys.Sequence   `json:"keys,omitempty"`
	// Proved is set where the card has proved every value of its own in Keys.
	Proved bool `json:"proved,omitempty"`
	// Refusal says in one sentence why the tap is, or would be, refused. Why has the same in parts.
	Refusal string `json:"refusal,omitempty"`
	refusal.Why
}

func (t *Tap) refuse(err error) {
	t.Outcome = Refused
	t.Keys = nil
	t.Proved = false
	t.Why = refusal.Of(err)
	t.Refusal = t.Sentence()
}

// Readable reports whether the card's UID and access-control data could be read.
func (t Tap) Readable() bool {
	const identifying = card.PartUID | card.PartPACS
	return t.Credential.Asked&identifying == identifying
}

// ReadFailure says why the card is not Readable, and is empty where it is.
func (t Tap) ReadFailure() string {
	if t.Readable() {
		return ""
	}
	return cmp.Or(t.Refusal, "it gave no number")
}

// Listen returns the taps from now until ctx ends, and pauses typing for that long. A slow listener misses some.
func (a *Agent) Listen(ctx context.Context) <-chan Tap {
	taps := make(chan Tap, 16)
	a.mu.Lock()
	defer a.mu.Unlock()
	a.listeners[taps] = true
	a.emit(News{})
	context.AfterFunc(ctx, func() {
		a.mu.Lock()
		defer a.mu.Unlock()
		delete(a.listeners, taps)
		close(taps)
		a.emit(News{})
	})
	return taps
}

func (a *Agent) paused() bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	return len(a.listeners) > 0 || a.options.Keyboard == nil
}

// publish counts and logs a tap, and hands it to the listeners if it was read for them.
func (a *Agent) publish(tap Tap) {
	about := []any{"card", tap.Credential.Kinds.Narrowest(), "reader", tap.Credential.Reader}
	if tap.Rule != "" {
		about = append(about, "by", tap.Rule)
	}
	if a.config.Load().Log.CardNumbers {
		about = append(about, "read", strings.Join(tap.Credential.Arguments(), " "), "keys", tap.Keys.String())
	}
	switch tap.Outcome {
	case Refused:
		a.noteRefusal(Refusal{Reader: tap.Credential.Reader, Card: tap.Credential.Kinds.Narrowest(), Why: tap.Why})
		a.log.Warn("refused", append([]any{"why", tap.Explanation(), "code", tap.Code}, about...)...)
		a.tellPageOfRefusal(tap.Why)
	case Accepted:
		a.log.Info("accepted by the page", about...)
	case Typed:
		a.noteTyped()
		a.log.Info("typed", about...)
	case Shown:
		a.handToListeners(tap)
		if a.options.Keyboard != nil {
			a.log.Info("not typed, because watch, learn or setup has paused typing", about...)
		}
	}
	if a.options.OnTap != nil {
		a.options.OnTap(tap)
	}
}

func (a *Agent) handToListeners(tap Tap) {
	a.mu.Lock()
	defer a.mu.Unlock()
	for listener := range a.listeners {
		select {
		case listener <- tap:
		default:
		}
	}
}
