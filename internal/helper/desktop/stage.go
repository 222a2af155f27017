package desktop

import (
	"cmp"
	"context"
	"sync"
	"time"

	"utrust-agent/internal/helper/awake"
)

// Mailbox holds the latest scene for someone who may be slow to take it. An alert that still waits is kept.
type Mailbox struct {
	mu     sync.Mutex
	latest Scene
	ready  chan struct{}
}

// NewMailbox returns an empty one.
func NewMailbox() *Mailbox { return &Mailbox{ready: make(chan struct{}, 1)} }

// Put does not wait.
func (m *Mailbox) Put(scene Scene) {
	m.mu.Lock()
	defer m.mu.Unlock()
	scene.Alert = cmp.Or(scene.Alert, m.latest.Alert)
	m.latest = scene
	select {
	case m.ready <- struct{}{}:
	default:
	}
}

// Deliver calls take with each scene that it gets to, until ctx ends.
func (m *Mailbox) Deliver(ctx context.Context, take func(Scene)) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-m.ready:
		}
		m.mu.Lock()
		scene := m.latest
		m.latest.Alert = Alert{}
		m.mu.Unlock()
		take(scene)
	}
}

// Stage shows scenes on this process's own desktop until stop is called. Show does not wait, so a desktop that hangs
// holds up no tap. Without offersSetup the tray starts no program, which would inherit this one's rights.
func Stage(offersSetup bool) (show func(Scene), stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	scenes := NewMailbox()
	var staging sync.WaitGroup
	staging.Go(func() {
		shell := &desktopShell{}
		defer shell.close()
		scenes.Deliver(ctx, func(scene Scene) {
			beep(scene.Alert.Beeps, scene.Alert.BeepLength)
			awake.Keep(scene.KeepAwake)
			scene.offersSetup = offersSetup
			shell.showTray(scene)
			if scene.Alert.Notice != (Notice{}) {
				shell.notify(scene.Alert.Notice)
			}
		})
	})
	return scenes.Put, func() {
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
