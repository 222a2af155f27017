package session

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"time"

	"utrust-agent/internal/console"
	"utrust-agent/internal/desktop"
	"utrust-agent/internal/ipc"
	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/keyboard/uinput"
	"utrust-agent/internal/keys"
	"utrust-agent/internal/refusal"
)

// Router is the service's keyboard. It hands keys to the helper of the active, unlocked console session, and to
// nobody else; on a Linux kiosk it types them itself.
type Router struct {
	console console.Registry
	own     keyboard.Keyboard
	log     *slog.Logger

	// ordering keeps a check from coming between an order and its receipt.
	ordering  sync.Mutex
	keyboards uinput.RealKeyboards

	mu      sync.Mutex
	helpers []*helperLink
	backend string
	// aboveLock is kiosk in [windows].
	aboveLock bool
	scene     desktop.Scene
	// helperTrouble is why the service cannot keep a helper running.
	helperTrouble error
}

type helperLink struct {
	conn     *ipc.Conn
	session  string
	receipts chan receipt
	revision int
	scenes   *desktop.Mailbox
}

// NewRouter takes the keyboard through which the service itself types.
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

// serve keeps a helper until its connection ends.
func (r *Router) serve(conn *ipc.Conn, revision int) {
	session, err := r.console.SessionOf(conn.Peer)
	if err != nil {
		_ = ipc.Send(conn, welcome{Refusal: fmt.Sprintf("this is not a login session (%v): start the helper from the desktop", err)})
		return
	}
	link := &helperLink{conn: conn, session: session, receipts: make(chan receipt, 1), revision: revision, scenes: desktop.NewMailbox()}
	if ipc.Send(conn, welcome{}) != nil {
		return
	}
	conn.Dedicate()
	r.admit(link)
	defer r.remove(link)
	if revision >= knowsDesk {
		ctx, cancel := context.WithCancel(context.Background())
		defer cancel()
		// Beside the orders, so that a helper which has stopped reading holds up nothing else.
		go link.scenes.Deliver(ctx, func(scene desktop.Scene) { _ = ipc.Send(conn, order{Scene: &scene}) })
	}
	for {
		answer, err := ipc.Receive[receipt](conn)
		if err != nil {
			return
		}
		select {
		case link.receipts <- answer:
		default:
			return // it speaks unasked
		}
	}
}

// admit dismisses the same user's helpers that the new one replaces, or whose session has ended.
func (r *Router) admit(link *helperLink) {
	r.mu.Lock()
	others := slices.Clone(r.helpers)
	r.helpers = append(r.helpers, link)
	link.scenes.Put(r.scene)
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

func (l *helperLink) dismiss() {
	defer l.conn.Close()
	overdue := time.AfterFunc(patience, l.conn.Close)
	defer overdue.Stop()
	_ = ipc.Send(l.conn, order{Dismissed: true}) // it is closed either way
}

func (r *Router) remove(link *helperLink) {
	close(link.receipts)
	r.mu.Lock()
	defer r.mu.Unlock()
	r.helpers = slices.DeleteFunc(r.helpers, func(other *helperLink) bool { return other == link })
}

// LookAhead implements keyboard.Forewarned. Only the console's helper learns that a card has come. Where the system
// must be asked who is there, the card does not wait for that.
func (r *Router) LookAhead() {
	if memory, remembers := r.console.(console.Remembering); remembers {
		if seat, known := memory.Remembered(); known {
			r.forewarn(seat)
			return
		}
	}
	go func() {
		if seat, err := r.activeSeat(); err == nil {
			r.forewarn(seat)
		}
	}()
}

func (r *Router) forewarn(seat console.Seat) {
	helper := r.helperOf(seat)
	if helper == nil || helper.revision < knowsLook {
		return
	}
	// The write waits only for a helper that has long stopped reading, and would not type either.
	overdue := time.AfterFunc(patience, helper.conn.Close)
	defer overdue.Stop()
	_ = helper.send(order{LookAhead: true}) // a lost connection shows with the keys
}

// Type implements keyboard.Keyboard. With no keys it checks the whole way.
func (r *Router) Type(ctx context.Context, sequence keys.Sequence, options keyboard.Options) error {
	r.ordering.Lock()
	defer r.ordering.Unlock()
	if options.Backend == keyboard.Stdout {
		return r.typeKeys(ctx, sequence, options)
	}
	return keyboard.TypeThenLock(sequence,
		func(rest keys.Sequence) error { return r.typeKeys(ctx, rest, options) },
		func() error { return r.lock(ctx, options) })
}

func (r *Router) typeKeys(ctx context.Context, sequence keys.Sequence, options keyboard.Options) error {
	way, err := r.route(options)
	if err != nil {
		return err
	}
	if way.helper == nil {
		return r.typeOwn(ctx, sequence, way.options)
	}
	if way.seat.Wayland && len(sequence) > 0 {
		if err := keyboard.AwaitRelease(ctx, func() (bool, error) { return r.keyboards.KeyHeld(), nil }); err != nil {
			return err
		}
	}
	answer, err := way.helper.order(ctx, sequence, options)
	if err != nil || answer.UInputLayout == "" {
		r.setName(answer.Backend)
		return err
	}
	handedBack := options.PacedForDesktop()
	handedBack.Layout = answer.UInputLayout
	err = r.typeOwn(ctx, sequence, handedBack)
	if answer.SteppedAside {
		_, _ = way.helper.order(ctx, nil, options) // without it, the helper steps back after a while
	}
	return err
}

func (r *Router) typeOwn(ctx context.Context, sequence keys.Sequence, options keyboard.Options) error {
	if options.Backend != keyboard.Stdout {
		options.Backend = keyboard.UInput
	}
	r.setName(string(options.Backend))
	return r.own.Type(ctx, sequence, options)
}

// failure returns the helper's refusal as it arose there.
func (r receipt) failure() error {
	why := r.OrSentence(refusal.HelperFailed, strings.TrimPrefix(r.Failure, keyboard.ErrPartial.Error()+": "))
	if !r.Partial {
		return &refusal.Error{Why: why}
	}
	why.Detail = strings.TrimPrefix(why.Detail, keyboard.ErrPartial.Error()+": ")
	return keyboard.Partial(&refusal.Error{Why: why})
}

func (l *helperLink) order(ctx context.Context, sequence keys.Sequence, options keyboard.Options) (receipt, error) {
	// A helper that stops reading must not block the write. Closing also stops one that is still typing.
	overdue := time.AfterFunc(longestTyping(sequence, options), l.conn.Close)
	defer overdue.Stop()
	defer context.AfterFunc(ctx, l.conn.Close)()
	const cure = "tap again, and if it stays, log out and in"
	if err := l.send(order{Keys: sequence, Options: options, StartBy: time.Now().Add(patience)}); err != nil {
		return receipt{}, refusal.New(refusal.HelperFailed, "the desktop's helper has gone", cure)
	}
	answer, answered := <-l.receipts
	switch {
	case !answered:
		return answer, keyboard.Partial(refusal.New(refusal.HelperFailed, "the desktop's helper did not answer", cure))
	case answer.Failure != "":
		return answer, answer.failure()
	}
	return answer, nil
}

// send takes an order for keys or to look ahead, and writes it in the quickest form that the helper knows.
func (l *helperLink) send(o order) error {
	switch {
	case l.revision < knowsBrief:
		return ipc.Send(l.conn, o)
	case o.LookAhead:
		return l.conn.SendLine([]byte(briefLook))
	default:
		return l.conn.SendLine(o.brief())
	}
}
