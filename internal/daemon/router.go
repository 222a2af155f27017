package daemon

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"time"

	"utrust-agent/internal/daemon/console"
	"utrust-agent/internal/helper/desktop"
	"utrust-agent/internal/ipc"
	"utrust-agent/internal/ipc/protocol"
	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/keyboard/keys"
	"utrust-agent/internal/keyboard/uinput"
)

// Router is the service's keyboard. It hands keys to the helper of the active, unlocked console session, and to
// nobody else; on a Linux kiosk it types them itself.
type Router struct {
	console console.Registry
	own     keyboard.Keyboard
	log     *slog.Logger

	// requestMu allows one request at a time.
	requestMu sync.Mutex
	keyboards uinput.RealKeyboards

	mu      sync.Mutex
	helpers []*helperLink
	backend string
	// aboveLock is kiosk in [windows].
	aboveLock bool
	state     desktop.State
	// helperErr is why the service cannot keep a helper running.
	helperErr error
}

// NewRouter returns a Router that types through own where no helper can.
func NewRouter(watcher console.Registry, own keyboard.Keyboard, log *slog.Logger) *Router {
	return &Router{console: watcher, own: own, log: log}
}

// Name implements keyboard.Keyboard.
func (r *Router) Name() string {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.backend
}

func (r *Router) setName(backend string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.backend = backend
}

// serve registers a helper, and reads its responses until its connection ends.
func (r *Router) serve(conn *ipc.Conn, greeting protocol.Hello) {
	session, err := r.console.SessionOf(conn.Peer)
	if err != nil {
		_ = ipc.Send(conn, protocol.Welcome{
			Refusal: fmt.Sprintf("this is not a login session (%v): start the helper from the desktop", err),
		})
		return
	}
	link := &helperLink{
		conn: conn, session: session, revision: greeting.Revision, numbered: greeting.Numbered,
		responses: make(chan protocol.Response, 1), states: desktop.NewMailbox(),
	}
	if ipc.Send(conn, protocol.Welcome{}) != nil {
		return
	}
	conn.SetTimeout(0)
	r.admit(link)
	defer r.remove(link)
	if link.revision >= protocol.RevisionDesktop {
		ctx, cancel := context.WithCancel(context.Background())
		defer cancel()
		// On its own goroutine, so that a helper which has stopped reading holds up nothing else.
		go link.states.Deliver(ctx, func(state desktop.State) { _ = ipc.Send(conn, protocol.Request{State: &state}) })
	}
	if err := link.readResponses(); errors.Is(err, errOutOfTurn) || errors.Is(err, ipc.ErrGarbled) {
		r.log.Warn("hung up on a helper", "why", err, "session", session)
	}
}

// admit dismisses the same user's helpers that the new one replaces, or whose session has ended.
func (r *Router) admit(link *helperLink) {
	r.mu.Lock()
	others := slices.Clone(r.helpers)
	r.helpers = append(r.helpers, link)
	link.states.Put(r.state)
	r.mu.Unlock()
	r.log.Info("helper connected", "session", link.session)
	for _, other := range others {
		if other.conn.Peer.User != link.conn.Peer.User {
			continue
		}
		if _, err := r.console.SessionOf(other.conn.Peer); err != nil || other.session == link.session {
			other.dismiss()
		}
	}
}

func (r *Router) remove(link *helperLink) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.helpers = slices.DeleteFunc(r.helpers, func(other *helperLink) bool { return other == link })
}

// Type implements keyboard.Keyboard. With no keys it checks the whole way.
func (r *Router) Type(ctx context.Context, sequence keys.Sequence, options keyboard.Options) error {
	r.requestMu.Lock()
	defer r.requestMu.Unlock()
	if options.Backend == keyboard.Stdout {
		return r.typeKeys(ctx, sequence, options)
	}
	return keyboard.TypeThenLock(sequence,
		func(rest keys.Sequence) error { return r.typeKeys(ctx, rest, options) },
		func() error { return r.lock(ctx, options) })
}

func (r *Router) typeKeys(ctx context.Context, sequence keys.Sequence, options keyboard.Options) error {
	target, err := r.route(options)
	if err != nil {
		return err
	}
	if target.helper == nil {
		return r.typeOwn(ctx, sequence, target.options)
	}
	if target.seat.Wayland && len(sequence) > 0 {
		if err := keyboard.AwaitRelease(ctx, func() (bool, error) { return r.keyboards.KeyHeld(), nil }); err != nil {
			return err
		}
	}
	// A helper is given time from the deadline on, so it must not be asked once that has passed.
	if err := keyboard.CheckStart(ctx); err != nil {
		return err
	}
	answer, err := target.helper.request(ctx, sequence, options)
	if answer.Outcome != protocol.OutcomeHandedBack {
		r.setName(answer.Backend)
		return err
	}
	handedBack := options.WithDesktopDelays()
	handedBack.Layout = answer.UInputLayout
	err = r.typeOwn(ctx, sequence, handedBack)
	if answer.IMESuspended {
		_, _ = target.helper.request(withFreshDeadline(ctx), nil, options) // without it, the helper steps back after a while
	}
	return err
}

// withFreshDeadline replaces the tap's deadline, for a request that is never too late.
func withFreshDeadline(ctx context.Context) context.Context {
	return keyboard.WithStartBy(ctx, time.Now().Add(protocol.Timeout))
}

func (r *Router) typeOwn(ctx context.Context, sequence keys.Sequence, options keyboard.Options) error {
	if options.Backend != keyboard.Stdout {
		options.Backend = keyboard.UInput
	}
	r.setName(string(options.Backend))
	return r.own.Type(ctx, sequence, options)
}
