package daemon

import (
	"context"
	"errors"
	"os"

	"golang.org/x/sys/windows"
	"golang.org/x/sys/windows/svc"

	"utrust-agent/internal/install"
)

// underManager speaks to the service manager itself: the library's Run reports a worker that has died as running.
func underManager(ctx context.Context, serve func(context.Context) error) error {
	handler := &managed{ctx: ctx, serve: serve}
	err := svc.Run(install.Name, handler)
	if errors.Is(err, windows.ERROR_FAILED_SERVICE_CONTROLLER_CONNECT) {
		return serve(ctx)
	}
	return errors.Join(err, handler.err)
}

type managed struct {
	ctx   context.Context
	serve func(context.Context) error
	err   error
}

func (m *managed) Execute(_ []string, requests <-chan svc.ChangeRequest, changes chan<- svc.Status) (bool, uint32) {
	// A logoff reaches a service as SIGTERM, and must not end it.
	ctx, stop := context.WithCancel(context.WithoutCancel(m.ctx))
	defer stop()
	finished := make(chan error, 1)
	go func() { finished <- m.serve(ctx) }()
	changes <- svc.Status{State: svc.Running, Accepts: svc.AcceptStop | svc.AcceptShutdown}
	for {
		select {
		case m.err = <-finished:
			if m.err != nil {
				os.Exit(1) // Windows restarts a service only if it ends without saying that it has stopped
			}
			return false, 0
		case request := <-requests:
			switch request.Cmd {
			case svc.Interrogate:
				changes <- request.CurrentStatus
			case svc.Stop, svc.Shutdown:
				changes <- svc.Status{State: svc.StopPending}
				stop()
			}
		}
	}
}
