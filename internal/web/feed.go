package web

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"time"

	"utrust-agent/internal/ipc"
	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/refusal"
)

// Gate says whose pages may have taps.
type Gate interface {
	// Admit returns nil if this process may have taps now. It wraps ErrOtherUser if only another's may.
	Admit(ipc.Peer) error
	// CheckUnlocked looks at the desktop itself, for a locker that the system does not know of.
	CheckUnlocked(context.Context, keyboard.Options) error
}

var (
	// ErrOtherUser says that a page is not of the user at the screen.
	ErrOtherUser = refusal.New(refusal.NotAllowed, "the browser does not belong to the user at the screen",
		"open the page as that user")
	// ErrNoPage says that a tap has gone to no page, and so may still be typed.
	ErrNoPage = refusal.New(refusal.NoPage, "no page is listening for taps",
		"open the page and bring it to the front; if it is there, see what `utrust-agent doctor` says of web and browser")
	errDenied   = refusal.New(refusal.PageDenied, "the page denied the tap", "see the page for its reason")
	errPageGone = refusal.New(refusal.PageSilent, "the connection to the page ended before it answered, as at a reload",
		"tap again")
)

// Feed hands each tap to at most one page. Its methods are safe for concurrent use.
type Feed struct {
	gate Gate
	log  *slog.Logger
	// reconfigured wakes Run.
	reconfigured chan struct{}

	mu      sync.Mutex
	options Options
	// pages has the one that last asked for taps at its end.
	pages     []*page
	accepted  uint64
	listenErr error
	refused   Rejection
	// loggedAt is when a rejection was last logged.
	loggedAt time.Time
}

// NewFeed returns a Feed that is off until it is configured and run.
func NewFeed(gate Gate, log *slog.Logger) *Feed {
	return &Feed{gate: gate, log: log, reconfigured: make(chan struct{}, 1)}
}

// Configure applies new options, and disconnects the pages that they no longer allow.
func (f *Feed) Configure(options Options) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.options = options
	for _, p := range f.pages {
		if !slices.Contains(options.Origins, p.origin) {
			p.disconnect()
		}
	}
	select {
	case f.reconfigured <- struct{}{}:
	default:
	}
}

func (f *Feed) currentOptions() Options {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.options
}

// listener returns the page that asked last, among those that may have taps now.
func (f *Feed) listener() (*page, error) {
	f.mu.Lock()
	listening := slices.DeleteFunc(slices.Clone(f.pages), func(p *page) bool { return !p.listening || p.ctx.Err() != nil })
	f.mu.Unlock()
	for _, p := range slices.Backward(listening) {
		if err := f.gate.Admit(p.peer); !errors.Is(err, ErrOtherUser) {
			return p, err
		}
	}
	return nil, ErrNoPage
}

// Offer sends a tap to the listening page, and returns nil once that has accepted it. The context has the tap's
// deadline. If the tap went to a page, whatever came of it, removed is set, and tells that page that the card has left.
func (f *Feed) Offer(ctx context.Context, tap Tap, desktop keyboard.Options) (removed func(), _ error) {
	p, err := f.listener()
	if err == nil {
		err = f.gate.CheckUnlocked(ctx, desktop)
	}
	if err == nil {
		err = keyboard.CheckStart(ctx)
	}
	if err != nil {
		return nil, err
	}
	id, answer := rand.Text(), make(chan bool, 1)
	f.mu.Lock()
	wait := f.options.Wait
	p.pending[id] = answer
	f.mu.Unlock()
	p.send(encode(tapEvent{event{"tap", id}, tap, time.Now().Add(wait).UnixMilli()}))
	return func() { p.send(encode(event{"removed", id})) }, f.awaitAnswer(ctx, p, id, answer, wait)
}

func (f *Feed) awaitAnswer(ctx context.Context, p *page, id string, answer chan bool, wait time.Duration) error {
	var silence error
	select {
	case accepted := <-answer:
		answer <- accepted // it is read below, under the lock, like one that comes at the last moment
	case <-p.ctx.Done():
	case <-ctx.Done():
	case <-time.After(wait):
		silence = refusal.New(refusal.PageSilent,
			fmt.Sprintf("the page of %s did not answer a tap within %s", p.origin, wait),
			"reload it; if its server is slow, raise wait in [web]")
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	delete(p.pending, id)
	p.silence = nil
	// An answer counts even if the page has gone since, as one does that accepts and then loads the next page.
	if len(answer) == 0 {
		p.silence = silence
		return cmp.Or(silence, errPageGone)
	}
	if !<-answer {
		return errDenied
	}
	f.accepted++
	return nil
}

// Refused tells the listening page why a tap came to nothing.
func (f *Feed) Refused(code refusal.Code, cause string) {
	if p, err := f.listener(); err == nil {
		p.send(encode(refusedEvent{event{Event: "refused"}, code, cause}))
	}
}
