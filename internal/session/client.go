package session

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"utrust-agent/agent"
	"utrust-agent/internal/config"
	"utrust-agent/internal/console"
	"utrust-agent/internal/ipc"
	"utrust-agent/internal/pcsc"
	"utrust-agent/internal/reader"
	"utrust-agent/internal/refusal"
)

// ErrNotRunning says that there is no service to talk to.
var ErrNotRunning = refusal.New(refusal.NoService, "", "as an administrator, run `utrust-agent service install`, or `utrust-agent service start`")

func greet(greeting hello) (*ipc.Conn, welcome, error) {
	conn, err := ipc.Dial(ipc.Address())
	if errors.Is(err, ipc.ErrNobody) {
		err = ErrNotRunning
	}
	if err != nil {
		return nil, welcome{}, err
	}
	conn.Within(4 * patience)
	var answer welcome
	if err = ipc.Send(conn, greeting); err == nil {
		answer, err = ipc.Receive[welcome](conn)
	}
	if err != nil {
		err = refusal.Wrap(refusal.NoService, fmt.Errorf("the service does not answer (%w)", err), "run `utrust-agent service restart` as an administrator")
	} else if answer.Refusal != "" {
		err = &refusal.Error{Why: refusal.Why{}.OrSentence(refusal.NotAllowed, answer.Refusal)}
	}
	if err != nil {
		conn.Close()
		return nil, answer, err
	}
	conn.Within(0)
	return conn, answer, nil
}

// Ask returns the running service's state.
func Ask() (Health, error) {
	conn, answer, err := greet(hello{Role: roleStatus})
	if err != nil {
		return Health{}, err
	}
	conn.Close()
	if answer.Health == nil {
		return Health{}, refusal.New(refusal.NoService, "the service gave no state", "restart it")
	}
	answer.Health.complete()
	return *answer.Health, nil
}

// AskSettled is Ask, but gives a service that has only just started a moment to open its readers.
func AskSettled() (Health, error) {
	health, err := Ask()
	for deadline := time.Now().Add(patience); err == nil && health.Starting() && time.Now().Before(deadline); health, err = Ask() {
		time.Sleep(100 * time.Millisecond)
	}
	return health, err
}

// Pause stops the service from typing until resume is called. It does nothing without a service, or the right to.
func Pause(ctx context.Context) (resume func()) {
	ctx, cancel := context.WithCancel(ctx)
	_, _ = remote{}.Listen(ctx)
	return cancel
}

// TapSource is where watch, learn and setup get their taps.
type TapSource interface {
	// Listen pauses typing until ctx ends. The channel closes then, or when the source is lost.
	Listen(ctx context.Context) (<-chan agent.Tap, error)
	Status() (agent.Status, error)
	Signal(reader.Pattern) error
	// Use offers a configuration to an agent of our own. The service reads only its file.
	Use(*config.Config)
}

// Attach returns the service where it runs, and else an agent of our own that types nothing. Stop ends that one.
func Attach(ctx context.Context, system pcsc.System, c *config.Config, log *slog.Logger) (source TapSource, stop func()) {
	if _, err := Ask(); !errors.Is(err, ErrNotRunning) && !hasRedirectedReader(system, console.IsRemote()) {
		return remote{}, func() {}
	}
	return Own(ctx, agent.Options{PCSC: system, Config: c, Log: log, Claim: ipc.Claim})
}

// hasRedirectedReader reports whether a remote session has brought a reader along, which the service cannot see.
func hasRedirectedReader(system pcsc.System, isRemote bool) bool {
	if !isRemote {
		return false
	}
	bench, err := reader.OpenBench(system)
	if err != nil {
		return false
	}
	defer bench.Close()
	slots, _ := bench.List() // a failure lists none
	return slices.ContainsFunc(slots, func(id reader.Identity) bool { return id.Slot == reader.Contactless })
}

// Own starts an agent as a Source.
func Own(ctx context.Context, options agent.Options) (source TapSource, stop func()) {
	a := agent.New(options)
	ctx, cancel := context.WithCancel(ctx)
	finished := make(chan struct{})
	go func() {
		defer close(finished)
		a.Run(ctx)
	}()
	return own{a}, func() {
		cancel()
		<-finished
	}
}

type own struct{ agent *agent.Agent }

func (o own) Listen(ctx context.Context) (<-chan agent.Tap, error) { return o.agent.Listen(ctx), nil }
func (o own) Status() (agent.Status, error)                        { return o.agent.Status(), nil }
func (o own) Use(c *config.Config)                                 { o.agent.Reload(c, nil) }

func (o own) Signal(pattern reader.Pattern) error {
	o.agent.Signal(pattern)
	return nil
}

type remote struct{}

func (remote) Use(*config.Config) {}

func (remote) Status() (agent.Status, error) {
	health, err := Ask()
	return health.Status, err
}

func (remote) Signal(pattern reader.Pattern) error {
	conn, _, err := greet(hello{Role: roleSignal, Pattern: &pattern})
	if err == nil {
		conn.Close()
	}
	return err
}

func (remote) Listen(ctx context.Context) (<-chan agent.Tap, error) {
	conn, _, err := greet(hello{Role: roleListen})
	if err != nil {
		return nil, err
	}
	stop := context.AfterFunc(ctx, conn.Close)
	taps := make(chan agent.Tap)
	go func() {
		defer close(taps)
		defer conn.Close()
		defer stop()
		for tap, err := ipc.Receive[agent.Tap](conn); err == nil; tap, err = ipc.Receive[agent.Tap](conn) {
			tap.Why = tap.OrSentence(refusal.Unexpected, tap.Refusal)
			select {
			case taps <- tap:
			case <-ctx.Done():
			}
		}
	}()
	return taps, nil
}
