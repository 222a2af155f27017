package agent

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"time"

	"utrust-agent/internal/config"
	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/refusal"
	"utrust-agent/internal/web"
)

// servePages runs the feed until stop is called, which returns once its port is closed.
func (a *Agent) servePages(ctx context.Context) (stop func()) {
	ctx, cancel := context.WithCancel(ctx)
	var serving sync.WaitGroup
	serving.Go(func() { a.options.Pages.Run(ctx, a.stateForPages) })
	return func() {
		cancel()
		serving.Wait()
	}
}

// errPaused is only for pages. Whoever pauses typing sees the taps instead.
var errPaused = refusal.New(refusal.ReaderBusy, "watch, learn or setup is taking the taps", "close it")

func (a *Agent) stateForPages() web.State {
	status := a.Status()
	why := status.ProblemWhy
	if status.Paused {
		why = refusal.Of(errPaused)
	}
	state := web.State{Ready: why.Code == "", Readers: []string{}, Code: why.Code, Cause: a.inOwnWords(why)}
	for _, reader := range status.Readers {
		state.Readers = append(state.Readers, reader.Name)
	}
	return state
}

func (a *Agent) inOwnWords(why refusal.Why) string {
	return cmp.Or(a.config.Load().Notices[why.Code], why.Cause)
}

// deliver gives a tap to the listening page, or else types it. If it went to a page, removed is set.
func (a *Agent) deliver(c *config.Config, tap Tap, deadline time.Time) (removed func(), err error) {
	if a.options.Pages != nil && c.Web.IsOn() {
		removed, err = a.options.Pages.Offer(keyboard.WithStartBy(a.typingContext, deadline), web.Tap{
			Text: web.TextOf(tap.Keys), Card: tap.Credential.Kinds.Narrowest(), Reader: tap.Credential.Reader,
			Rule: tap.Rule, Proved: tap.Proved,
		}, c.Keyboard)
		if !errors.Is(err, web.ErrNoPage) || c.Web.ForbidsTyping() {
			return removed, err
		}
	}
	return nil, a.typeKeys(tap.Keys, c.Keyboard, deadline)
}

// tellPageOfRefusal passes a refusal on, unless it is the page's own.
func (a *Agent) tellPageOfRefusal(why refusal.Why) {
	if a.options.Pages != nil && why.Code != refusal.PageDenied {
		a.options.Pages.Refused(why.Code, a.inOwnWords(why))
	}
}
