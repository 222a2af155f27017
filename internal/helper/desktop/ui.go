package desktop

import (
	"cmp"
	"context"
	"sync"
	"time"

	"utrust-agent/internal/helper/awake"
)

// Mailbox holds the latest State for a consumer that may be slow. An alert that has not been delivered is kept.
type Mailbox struct {
	mu     sync.Mutex
	latest State
	ready  chan struct{}
}

// NewMailbox returns an empty Mailbox.
func NewMailbox() *Mailbox { return &Mailbox{ready: make(chan struct{}, 1)} }

// Put replaces the waiting State. It does not block.
func (m *Mailbox) Put(state State) {
	m.mu.Lock()
	defer m.mu.Unlock()
	state.Alert = cmp.Or(state.Alert, m.latest.Alert)
	m.latest = state
	select {
	case m.ready <- struct{}{}:
	default:
	}
}

// Deliver calls take with each State that it gets to, until ctx ends.
func (m *Mailbox) Deliver(ctx context.Context, take func(State)) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-m.ready:
		}
		m.mu.Lock()
		state := m.latest
		m.latest.Alert = Alert{}
		m.mu.Unlock()
		take(state)
	}
}

// StartUI starts the tray icon and notifications on this process's own desktop, until stop is called. Show does not
// block, so a desktop that hangs holds up no tap. Without offersSetup the tray starts no program, which would inherit
// this one's rights.
func StartUI(offersSetup bool) (show func(State), stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	states := NewMailbox()
	var staging sync.WaitGroup
	staging.Go(func() {
		shell := &desktopShell{}
		defer shell.close()
		states.Deliver(ctx, func(state State) {
			beep(state.Alert.Beeps, state.Alert.BeepLength)
			awake.Keep(state.KeepAwake)
			state.offersSetup = offersSetup
			shell.showTray(state)
			if state.Alert.Notice != (Notice{}) {
				shell.notify(state.Alert.Notice)
			}
		})
	})
	return states.Put, func() {
		cancel()
		staging.Wait()
	}
}

// Tell shows one notice, for a command that has no terminal, and returns when it is over.
func Tell(notice Notice) {
	shell := &desktopShell{}
	defer shell.close()
	shell.notify(notice)
	time.Sleep(noticeTime)
}
