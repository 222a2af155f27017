package session

import (
	"context"
	"runtime"

	"utrust-agent/internal/config"
	"utrust-agent/internal/ipc"
	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/keyboard/keys"
	"utrust-agent/internal/refusal"
)

// TypeTestLine types TestLine and Enter. It lifts only_in, since the line is meant for a terminal.
func TypeTestLine(ctx context.Context, typist keyboard.Keyboard, options keyboard.Options) error {
	options.OnlyIn = nil
	return typist.Type(ctx, keys.Sequence{{Text: TestLine}, {Key: keys.Enter}}, options)
}

// mayAskForTestLine returns nil for an administrator, and for the user at the console unless the helper is raised.
func (r *Router) mayAskForTestLine(peer ipc.Peer, helperIsRaised bool) error {
	if peer.Admin {
		return nil
	}
	if helperIsRaised {
		return refusal.New(refusal.NotAllowed, "with elevated = true, the service types its test line only for an administrator", config.AdminCure)
	}
	seat, err := r.activeSeat()
	if err == nil && seat.User != peer.User {
		return refusal.New(refusal.NotAllowed, "the service types its test line only for the user at the console", "run this there, or "+config.AdminCure)
	}
	return err
}

func (s *Server) typeTestLine(ctx context.Context, peer ipc.Peer) welcome {
	c := s.Agent.Config()
	err := s.Router.mayAskForTestLine(peer, c.Windows.Elevated && runtime.GOOS == "windows")
	if refusal.Of(err).Code == refusal.NotAllowed {
		return welcome{Refusal: err.Error()}
	}
	if err == nil {
		err = TypeTestLine(ctx, s.Router, c.Keyboard)
	}
	answer := responseFor(s.Router.Name(), err)
	return welcome{Typed: &answer}
}

// AskForTestLine has the service type it the way that a tap goes, and returns the back end's name.
func AskForTestLine() (backend string, _ error) {
	conn, answer, err := Service.greet(hello{Role: roleTyping})
	if err != nil {
		return "", err
	}
	conn.Close()
	switch {
	case answer.Typed == nil:
		return "", refusal.New(refusal.NoService, "the service gave no answer", "restart it")
	case answer.Typed.Failure != "":
		return answer.Typed.Backend, answer.Typed.failure()
	}
	return answer.Typed.Backend, nil
}
