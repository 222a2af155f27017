package session

import (
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"strings"
	"sync"
	"time"

	"utrust-agent/internal/desktop"
	"utrust-agent/internal/ipc"
	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/refusal"
	"utrust-agent/internal/relief"
)

// The helper looks for the service again soon after losing it, and less often if it stays away.
const soonestRedial, latestRedial = 100 * time.Millisecond, time.Second

var errDismissed = errors.New("a newer helper serves this session")

// RunHelper types what the service sends until ctx ends or another helper takes over. It outlives the service's restarts.
// Each scene goes to show, which must not wait.
func RunHelper(ctx context.Context, service Endpoint, typist keyboard.Keyboard, show func(desktop.Scene), log *slog.Logger) {
	lastTrouble := ""
	var last desktop.Scene
	showAndKeep := func(scene desktop.Scene) {
		last = scene
		show(scene)
	}
	for pause := soonestRedial; ctx.Err() == nil; pause = min(2*pause, latestRedial) {
		conn, _, err := service.greet(hello{Role: roleHelper, Revision: knowsBrief})
		if err == nil {
			log.Info("connected to the service")
			err = takeOrders(ctx, conn, typist, showAndKeep)
			last.Standing = desktop.Attention
			last.Cause = refusal.NoService.Cause()
			last.Alert = desktop.Alert{}
			show(last)
			pause = soonestRedial
			lastTrouble = ""
		}
		if errors.Is(err, errDismissed) {
			log.Info("ending", "why", err)
			return
		}
		if err.Error() != lastTrouble && ctx.Err() == nil {
			log.Warn("waiting", "why", err)
		}
		lastTrouble = err.Error()
		select {
		case <-ctx.Done():
		case <-time.After(pause):
		}
	}
}

// takeOrders returns why the connection has ended, once any typing has stopped.
func takeOrders(ctx context.Context, conn *ipc.Conn, typist keyboard.Keyboard, show func(desktop.Scene)) error {
	conn.Dedicate()
	ctx, cancel := context.WithCancel(ctx)
	context.AfterFunc(ctx, conn.Close)
	link := &serviceLink{conn: conn, hands: &orderTaker{typist: typist}, show: show, ended: make(chan error)}
	defer link.hands.close()
	defer link.listeners.Wait()
	defer cancel()
	go link.listen(ctx)
	return <-link.ended
}

// serviceLink is the helper's end of one connection.
type serviceLink struct {
	conn  *ipc.Conn
	hands *orderTaker
	show  func(desktop.Scene)
	// listeners includes those that were relieved, and still type. ended gets the reason from the last.
	listeners sync.WaitGroup
	ended     chan error
}

// listen carries out the orders as they come. If one lasts, another goroutine listens in its place, so that the helper
// notices the service hanging up, and stops typing.
func (l *serviceLink) listen(ctx context.Context) {
	l.listeners.Add(1)
	defer l.listeners.Done()
	for relieved := false; !relieved; {
		o, err := receiveOrder(l.conn)
		switch {
		case err != nil:
			l.ended <- whyLost(err)
			return
		case o.Dismissed:
			l.ended <- errDismissed
			return
		case o.Scene != nil:
			l.show(*o.Scene)
		case o.LookAhead:
			l.hands.lookAhead()
		default:
			answer := func() { _ = ipc.Send(l.conn, l.hands.carryOut(ctx, o)) } // a lost connection shows to the listener
			relieved = relief.During(answer, func() { l.listen(ctx) })
		}
	}
}

func whyLost(err error) error {
	if errors.Is(err, errGarbled) {
		return errors.New("an order from the service was cut short or garbled, and nothing was typed: if it stays, log out and in")
	}
	return errors.New("the service has stopped: the helper goes on when it is back")
}

// receiveOrder takes either form.
func receiveOrder(conn *ipc.Conn) (order, error) {
	line, err := conn.ReceiveLine()
	if err != nil {
		return order{}, err
	}
	if string(line) == briefLook {
		return order{LookAhead: true}, nil
	}
	if fields, isBrief := strings.CutPrefix(string(line), briefBegin); isBrief {
		return parseBrief(fields)
	}
	var o order
	if json.Unmarshal(line, &o) != nil {
		return order{}, errGarbled // the library's words could quote the keys
	}
	return o, nil
}
