package session

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/keyboard/ime"
	"utrust-agent/internal/keyboard/uinput"
	"utrust-agent/internal/refusal"
)

// orderTaker is the helper's side of an order.
type orderTaker struct {
	typist keyboard.Keyboard

	// mu is held for a whole order.
	mu     sync.Mutex
	finder ime.Finder
	// back puts the input method back once the service has typed. overdue does so if the service does not say when.
	back    func() error
	overdue *time.Timer
}

func receiptFor(backend string, err error) receipt {
	why := refusal.Of(err)
	return receipt{Backend: backend, Failure: why.Sentence(), Why: why, Partial: errors.Is(err, keyboard.ErrPartial)}
}

func (t *orderTaker) lookAhead() {
	if forewarned, looks := t.typist.(keyboard.Forewarned); looks {
		forewarned.LookAhead()
	}
}

func (t *orderTaker) carryOut(ctx context.Context, o order) receipt {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.stepBack()
	layout, err := t.typeOrHandBack(ctx, o)
	if err == nil && layout != "" && len(o.Keys) > 0 {
		err = t.stepAside(o)
	}
	answer := receiptFor(t.typist.Name(), err)
	answer.UInputLayout = layout
	answer.SteppedAside = t.back != nil
	return answer
}

// typeOrHandBack returns a layout where only the service's uinput can reach this desktop.
func (t *orderTaker) typeOrHandBack(ctx context.Context, o order) (uinputLayout string, _ error) {
	if time.Now().After(o.StartBy) {
		return "", refusal.New(refusal.HelperFailed, "the desktop was too busy to type in time", "tap again")
	}
	if slices.Equal(o.Keys, lockOnly) {
		return "", t.typist.Type(ctx, o.Keys, o.Options)
	}
	if o.Options.Backend != keyboard.UInput {
		err := t.typist.Type(ctx, o.Keys, o.Options)
		if !errors.Is(err, keyboard.ErrOnlyUInput) || o.Options.Backend == keyboard.Wayland {
			return "", err
		}
	}
	if o.Options.Layout == keyboard.AutoLayout && o.Options.Mode != keyboard.ModeUS {
		return uinput.LiveLayout()
	}
	return o.Options.Layout, nil
}

func (t *orderTaker) stepAside(o order) error {
	method, err := t.finder.InputMethod()
	if method == nil {
		return err
	}
	t.back, err = method.StepAside()
	var overdue *time.Timer
	overdue = time.AfterFunc(longestTyping(o.Keys, o.Options), func() {
		t.mu.Lock()
		defer t.mu.Unlock()
		if t.overdue == overdue { // else a later order has come meanwhile
			t.stepBack()
		}
	})
	t.overdue = overdue
	return err
}

func (t *orderTaker) stepBack() {
	if t.back != nil {
		time.Sleep(keyboard.BlindWait)
		_ = t.back() // the tap is over, and the next one finds an input method that has hung
	}
	t.back = nil
	t.overdue = nil
}

func (t *orderTaker) close() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.stepBack()
	t.finder.Close()
}
