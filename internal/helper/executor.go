package helper

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"utrust-agent/internal/ipc/protocol"
	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/keyboard/ime"
	"utrust-agent/internal/keyboard/uinput"
)

// executor carries out the service's requests in the helper.
type executor struct {
	typist keyboard.Keyboard

	// mu is held for a whole request.
	mu     sync.Mutex
	finder ime.Finder
	// resume switches the input method on again once the service has typed. resumeTimer calls it if the service does not
	// say when.
	resume      func() error
	resumeTimer *time.Timer
}

func (e *executor) execute(ctx context.Context, r protocol.Request) protocol.Response {
	e.mu.Lock()
	defer e.mu.Unlock()
	ctx, cancel := context.WithDeadline(keyboard.WithStartBy(ctx, r.StartBy), r.FinishBy())
	defer cancel()
	e.resumeIME()
	handBack, err := e.typeKeys(ctx, r)
	var layout string
	if handBack {
		layout, err = e.prepareHandBack(r)
	}
	answer := protocol.ResponseFor(e.typist.Name(), err)
	answer.ID = r.ID
	if handBack && err == nil {
		answer.Outcome = protocol.OutcomeHandedBack
		answer.UInputLayout = layout
		answer.IMESuspended = e.resume != nil
	}
	return answer
}

// typeKeys hands the keys back where only the service's uinput can reach this desktop.
func (e *executor) typeKeys(ctx context.Context, r protocol.Request) (handBack bool, _ error) {
	if checker, canCheck := e.typist.(keyboard.LockChecker); canCheck && r.CheckLock {
		return false, checker.CheckUnlocked(ctx, r.Options)
	}
	if r.Options.Backend == keyboard.UInput && !slices.Equal(r.Keys, protocol.LockOnly) {
		return true, nil
	}
	err := e.typist.Type(ctx, r.Keys, r.Options)
	return errors.Is(err, keyboard.ErrOnlyUInput) && r.Options.Backend != keyboard.Wayland, err
}

// prepareHandBack finds the layout, and switches the input method off.
func (e *executor) prepareHandBack(r protocol.Request) (layout string, err error) {
	layout = r.Options.Layout
	if r.Options.NeedsLayout() {
		layout, err = uinput.LiveLayout()
	}
	if err == nil && len(r.Keys) > 0 {
		err = e.suspendIME(r)
	}
	return layout, err
}

func (e *executor) suspendIME(r protocol.Request) error {
	method, err := e.finder.InputMethod()
	if method == nil {
		return err
	}
	e.resume, err = method.Suspend()
	var resumeTimer *time.Timer
	resumeTimer = time.AfterFunc(time.Until(r.FinishBy()), func() {
		e.mu.Lock()
		defer e.mu.Unlock()
		if e.resumeTimer == resumeTimer { // else a later request has come meanwhile
			e.resumeIME()
		}
	})
	e.resumeTimer = resumeTimer
	return err
}

func (e *executor) resumeIME() {
	if e.resume != nil {
		time.Sleep(keyboard.DrainFallback)
		_ = e.resume() // the tap is over, and the next one finds an input method that has hung
	}
	e.resume = nil
	e.resumeTimer = nil
}

func (e *executor) close() {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.resumeIME()
	e.finder.Close()
}
