package daemon

import (
	"context"
	"runtime"

	"utrust-agent/internal/config"
	"utrust-agent/internal/ipc"
	"utrust-agent/internal/ipc/protocol"
	"utrust-agent/internal/refusal"
)

// mayAskForTestLine returns nil for an administrator, and for the user at the console unless the helper is raised.
func (r *Router) mayAskForTestLine(peer ipc.Peer, helperIsRaised bool) error {
	if peer.Admin {
		return nil
	}
	if helperIsRaised {
		return refusal.New(refusal.NotAllowed,
			"with elevated = true, the service types its test line only for an administrator", config.AdminAdvice)
	}
	seat, err := r.activeSeat()
	if err == nil && seat.User != peer.User {
		return refusal.New(refusal.NotAllowed, "the service types its test line only for the user at the console",
			"run this there, or "+config.AdminAdvice)
	}
	return err
}

func (s *Server) typeTestLine(ctx context.Context, peer ipc.Peer) protocol.Welcome {
	c := s.Agent.Config()
	err := s.Router.mayAskForTestLine(peer, c.Windows.Elevated && runtime.GOOS == "windows")
	if refusal.Of(err).Code == refusal.NotAllowed {
		return protocol.Welcome{Refusal: err.Error()}
	}
	if err == nil {
		err = protocol.TypeTestLine(ctx, s.Router, c.Keyboard)
	}
	answer := protocol.ResponseFor(s.Router.Name(), err)
	return protocol.Welcome{Typed: &answer}
}
