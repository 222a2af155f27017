package session

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"utrust-agent/internal/ipc"
	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/keyboard/uinput"
)

// The helper looks for the service again soon after losing it, and less often if it stays away.
const soonestRedial, latestRedial = 100 * time.Millisecond, time.Second

var errDismissed = errors.New("a newer helper serves this session")

// RunHelper types what the service sends until ctx ends or another helper takes over. It outlives the service's restarts.
func RunHelper(ctx context.Context, typist keyboard.Keyboard, log *slog.Logger) {
	lastTrouble := ""
	for pause := soonestRedial; ctx.Err() == nil; pause = min(2*pause, latestRedial) {
		conn, _, err := greet(hello{Role: roleHelper})
		if err == nil {
			log.Info("connected to the service")
			err, pause, lastTrouble = takeOrders(ctx, conn, typist), soonestRedial, ""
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
func takeOrders(ctx context.Context, conn *ipc.Conn, typist keyboard.Keyboard) error {
	ctx, cancel := context.WithCancel(ctx)
	context.AfterFunc(ctx, conn.Close)
	orders, finished := make(chan order), make(chan struct{})
	defer func() {
		cancel()
		close(orders)
		<-finished
	}()
	go func() {
		defer close(finished)
		for o := range orders {
			_ = ipc.Send(conn, carryOut(ctx, o, typist)) // a lost connection shows in Receive
		}
	}()
	for {
		o, err := ipc.Receive[order](conn)
		switch {
		case err != nil:
			return errors.New("the service has stopped: the helper goes on when it is back")
		case o.Dismissed:
			return errDismissed
		}
		orders <- o
	}
}

func carryOut(ctx context.Context, o order, typist keyboard.Keyboard) (answer receipt) {
	if time.Now().After(o.StartBy) {
		return receipt{Failure: "the desktop was too busy to type in time: tap again"}
	}
	err := keyboard.ErrNoVirtualKeyboard
	if o.Options.Backend != keyboard.UInput {
		err = typist.Type(ctx, o.Keys, o.Options)
	}
	if errors.Is(err, keyboard.ErrNoVirtualKeyboard) && o.Options.Backend != keyboard.Wayland {
		if answer.UInputLayout, err = o.Options.Layout, nil; o.Options.Layout == keyboard.AutoLayout && o.Options.Mode != keyboard.ModeUS {
			answer.UInputLayout, err = uinput.LiveLayout()
		}
	}
	if answer.Backend = typist.Name(); err != nil {
		answer.Failure, answer.Partial = err.Error(), errors.Is(err, keyboard.ErrPartial)
	}
	return answer
}
