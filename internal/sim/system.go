package sim

import (
	"cmp"
	"slices"
	"sync"
	"time"

	"utrust-agent/internal/reader/pcsc"
)

// System is a PC/SC service inside this process, with simulated readers plugged into it.
type System struct {
	stack pcsc.Stack

	mu sync.Mutex
	// changed is closed and replaced at every event.
	changed chan struct{}
	plugs   []*plug
	watched map[*Reader]bool
	// generation counts restarts. Contexts of an earlier life are dead.
	generation int
	down       error
	// stoppedWith is what those contexts answer.
	stoppedWith error
	noEscapes   bool
	plugEvents  uint16
	open        int
	// discoveryLength is zero where the system leaves new cards alone.
	discoveryLength time.Duration
	directView      DirectView
	unplugView      UnplugView
	escapeTime      time.Duration
	failure         CallFailure
	macDriver       MacDriver
}

// plug is one stay of a reader in the system.
type plug struct {
	powerless bool
	*Reader
	held, reset, mute, reserved bool
	// countOffset is what the system's count of events differs by from the reader's.
	countOffset, eventsBeforeDirect uint16
	conns                           []*conn
	discovery                       discovery
}

// NewSystem returns a running service that behaves as the given stack does, with escapes allowed.
func NewSystem(stack pcsc.Stack, readers ...*Reader) *System {
	s := &System{stack: stack, changed: make(chan struct{}), watched: map[*Reader]bool{}, directView: DirectUnavailable}
	for _, reader := range readers {
		s.Plug(reader)
	}
	return s
}

func (s *System) update(work func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	work()
	s.wake()
}

// wake has each wait look again. It is called under the lock.
func (s *System) wake() {
	close(s.changed)
	s.changed = make(chan struct{})
}

// Plug adds a reader, with its settings as at power-on.
func (s *System) Plug(reader *Reader) {
	reader.PowerCycle()
	watched := false
	s.update(func() {
		s.plugs = append(s.plugs, &plug{Reader: reader})
		s.plugEvents++
		watched = s.watched[reader]
		s.watched[reader] = true
	})
	if !watched {
		reader.Watch(func() { s.update(func() { s.noticeCard(reader) }) })
	}
}

// Unplug removes a reader. Windows stops its service when that was the last.
func (s *System) Unplug(reader *Reader) {
	s.update(func() {
		s.plugs = slices.DeleteFunc(s.plugs, func(p *plug) bool { return p.Reader == reader })
		s.plugEvents++
		if s.stack == pcsc.WinSCard && len(s.plugs) == 0 {
			s.generation++
			s.stoppedWith = pcsc.ErrServiceStopped
		}
	})
}

// Stop kills the service. Its contexts then fail with why, and so does making one until Start.
func (s *System) Stop(why error) {
	s.update(func() {
		s.down = why
		s.stoppedWith = why
		s.generation++
	})
}

// Start brings the service back. Its readers have kept their settings.
func (s *System) Start() { s.update(func() { s.down = nil }) }

// BlockEscapes makes the driver behave as it does when first installed.
func (s *System) BlockEscapes() { s.update(func() { s.noEscapes = true }) }

// SlowEscapes makes each escape take this long, so that a card can come or go during a direct connection.
func (s *System) SlowEscapes(each time.Duration) { s.update(func() { s.escapeTime = each }) }

// Hold says whether another program has the reader's card to itself.
func (s *System) Hold(reader *Reader, held bool) {
	s.update(func() { s.find(reader.Name).held = held })
}

// ResetCard makes the next command find that another program has reset the card.
func (s *System) ResetCard(reader *Reader) { s.update(func() { s.find(reader.Name).reset = true }) }

// Open counts the contexts and connections that have not been closed.
func (s *System) Open() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.open
}

func (s *System) find(name string) *plug {
	if at := slices.IndexFunc(s.plugs, func(p *plug) bool { return p.Name == name }); at >= 0 {
		return s.plugs[at]
	}
	return nil
}

// Stack implements pcsc.System.
func (s *System) Stack() pcsc.Stack { return s.stack }

// Establish implements pcsc.System.
func (s *System) Establish() (pcsc.Context, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case s.down != nil:
		return nil, s.down
	case s.stack == pcsc.WinSCard && len(s.plugs) == 0:
		return nil, pcsc.ErrNoService
	}
	established := &context{system: s, generation: s.generation, cancel: make(chan struct{})}
	if err := established.injected(CallEstablish); err != nil {
		return nil, err
	}
	s.open++
	return established, nil
}

type context struct {
	system     *System
	generation int
	cancel     chan struct{}
	// dead is set once a CallFailure has killed it.
	dead error
}

// locked runs a call's work under the system's lock, if the context is alive and no failure is due.
func (c *context) locked(call Call, work func(*System) error) error {
	c.system.mu.Lock()
	defer c.system.mu.Unlock()
	if c.generation != c.system.generation {
		return c.system.stoppedWith
	}
	if c.dead != nil {
		return c.dead
	}
	if err := c.injected(call); err != nil {
		return err
	}
	return work(c.system)
}

func (c *context) Release() error {
	c.system.mu.Lock()
	defer c.system.mu.Unlock()
	c.system.open--
	return nil
}

func (c *context) Cancel() error {
	select {
	case c.cancel <- struct{}{}:
	default:
	}
	return nil
}

func (c *context) Readers() (names []string, err error) {
	err = c.locked(CallList, func(s *System) error {
		for _, p := range s.plugs {
			names = append(names, p.Name)
		}
		return nil
	})
	return names, err
}

func (c *context) Wait(timeout time.Duration, readers []pcsc.ReaderState) error {
	deadline := time.NewTimer(timeout)
	defer deadline.Stop()
	for {
		var changed chan struct{}
		err := c.locked(CallWait, func(s *System) error {
			differs, err := s.fillIn(readers)
			if !differs {
				changed = s.changed
			}
			return err
		})
		if changed == nil || err != nil {
			return err
		}
		select {
		case <-changed:
		case <-deadline.C:
			return pcsc.ErrTimeout
		case <-c.cancel:
			return pcsc.ErrCancelled
		}
	}
}

// fillIn gives each reader its state, and reports whether any differs from the known one.
func (s *System) fillIn(readers []pcsc.ReaderState) (differs bool, failure error) {
	for i := range readers {
		r := &readers[i]
		if r.Known&stateIgnore != 0 {
			r.State = stateIgnore
			continue
		}
		var err error
		r.State, r.ATR, err = s.state(r.Name)
		failure = cmp.Or(failure, err)
		if r.State != r.Known&^stateChanged {
			r.State |= stateChanged
			differs = true
		}
	}
	return differs, failure
}
