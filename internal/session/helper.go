package session

import (
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"strings"
	"time"

	"utrust-agent/internal/desktop"
	"utrust-agent/internal/ipc"
	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/refusal"
)

// The helper looks for the service again soon after losing it, and less often if it stays away.
const soonestRedial, latestRedial = 100 * time.Millisecond, time.Second

var errDismissed = errors.New("a newer helper serves this session")

// RunHelper types what the service sends until ctx ends or another helper takes over. It outlives the service's restarts.
// Each scene goes to show, which must not wait.
func RunHelper(ctx context.Context, typist keyboard.Keyboard, show func(desktop.Scene), log *slog.Logger) {
	lastTrouble := ""
	var last desktop.Scene
	showAndKeep := func(scene desktop.Scene) {
		last = scene
		show(scene)
	}
	for pause := soonestRedial; ctx.Err() == nil; pause = min(2*pause, latestRedial) {
		conn, _, err := Service.greet(hello{Role: roleHelper, Revision: knowsBrief})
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

// takeOrders types on a goroutine of its own, so that it notices the service hanging up, and stops.
func takeOrders(ctx context.Context, conn *ipc.Conn, typist keyboard.Keyboard, show func(desktop.Scene)) error {
	ctx, cancel := context.WithCancel(ctx)
	context.AfterFunc(ctx, conn.Close)
	orders := make(chan order)
	finished := make(chan struct{})
	defer func() {
		cancel()
		close(orders)
		<-finished
	}()
	go func() {
		defer close(finished)
		hands := &orderTaker{typist: typist}
		defer hands.close()
		for {
			select {
			case o, open := <-orders:
				if !open {
					return
				}
				_ = ipc.Send(conn, hands.carryOut(ctx, o)) // a lost connection shows in Receive
			case <-hands.overdue:
				hands.stepBack()
			}
		}
	}()
	for {
		o, err := receiveOrder(conn)
		switch {
		case err != nil:
			return errors.New("the service has stopped: the helper goes on when it is back")
		case o.Dismissed:
			return errDismissed
		case o.Scene != nil:
			show(*o.Scene)
		case o.LookAhead:
			if forewarned, looks := typist.(keyboard.Forewarned); looks {
				forewarned.LookAhead()
			}
		default:
			orders <- o
		}
	}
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
	err = json.Unmarshal(line, &o)
	return o, err
}
