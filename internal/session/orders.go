package session

import (
	"context"
	"errors"
	"slices"
	"time"

	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/keyboard/ime"
	"utrust-agent/internal/keyboard/uinput"
	"utrust-agent/internal/refusal"
)

// orderTaker is the helper's side of an order.
type orderTaker struct {
	typist keyboard.Keyboard
	finder ime.Finder
	// back puts the input method back once the service has typed, and overdue says when not to wait for that any longer.
	back    func() error
	overdue <-chan time.Time
}

func receiptFor(backend string, err error) receipt {
	why := refusal.Of(err)
	return receipt{Backend: backend, Failure: why.Sentence(), Why: why, Partial: errors.Is(err, keyboard.ErrPartial)}
}

func (t *orderTaker) carryOut(ctx context.Context, o order) receipt {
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
	t.overdue = time.After(longestTyping(o.Keys, o.Options))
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
	t.stepBack()
	t.finder.Close()
}
