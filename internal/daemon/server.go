package daemon

import (
	"context"
	"errors"
	"net"
	"sync"
	"time"

	"utrust-agent/agent"
	"utrust-agent/internal/config"
	"utrust-agent/internal/ipc"
	"utrust-agent/internal/ipc/protocol"
	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/refusal"
	"utrust-agent/internal/sys/version"
	"utrust-agent/internal/web"
)

// Server answers on the socket of the service, or of `run`.
type Server struct {
	Agent *agent.Agent
	// Router is the service's keyboard. For `run` it is nil, and Own is set instead.
	Router *Router
	Own    keyboard.Keyboard
	// ConfigPath is the file that the agent follows.
	ConfigPath string

	limit ipc.ConnLimit
}

// Serve accepts connections until ctx ends, and then closes them all.
func (s *Server) Serve(ctx context.Context, listener *ipc.Listener) {
	defer context.AfterFunc(ctx, listener.Close)()
	var conversations sync.WaitGroup
	defer conversations.Wait()
	for {
		conn, err := listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil {
			time.Sleep(10 * time.Millisecond) // the caller went away, or descriptors ran out
			continue
		}
		conversations.Go(func() { s.handle(ctx, conn) })
	}
}

func (s *Server) handle(ctx context.Context, conn *ipc.Conn) {
	defer conn.Close()
	defer context.AfterFunc(ctx, conn.Close)()
	if release, ok := s.limit.Acquire(conn.Peer.User); ok {
		defer release()
		s.dispatch(ctx, conn)
	}
}

// dispatch reads a client's Hello, checks its rights, and serves its role. A failure to send only means that the client
// has gone.
func (s *Server) dispatch(ctx context.Context, conn *ipc.Conn) {
	conn.SetTimeout(protocol.Timeout)
	greeting, err := ipc.Receive[protocol.Hello](conn)
	mayWatch := conn.Peer.Admin || (s.Router == nil && conn.Peer.User == ipc.OwnUser())
	switch {
	case err != nil:
	case s.Router == nil && !mayWatch:
		_ = ipc.Send(conn, protocol.Welcome{Refusal: "this `run` is another user's"})
	case greeting.Role == protocol.RoleHelper && s.Router != nil:
		s.Router.serve(conn, greeting)
	case greeting.Role == protocol.RoleStatus:
		health := s.health(ctx, mayWatch)
		conn.SetTimeout(protocol.Timeout)
		_ = ipc.Send(conn, protocol.Welcome{Health: &health})
	case greeting.Role == protocol.RoleTyping && s.Router != nil:
		answer := s.typeTestLine(ctx, conn.Peer)
		conn.SetTimeout(protocol.Timeout)
		_ = ipc.Send(conn, answer)
	case !mayWatch:
		_ = ipc.Send(conn, protocol.Welcome{Refusal: "the service shows taps only to administrators: " + config.AdminAdvice})
	case greeting.Role == protocol.RoleListen:
		s.stream(ctx, conn)
	case greeting.Role == protocol.RoleMissedTap:
		s.Agent.NoteMissedTap()
		_ = ipc.Send(conn, protocol.Welcome{})
	case greeting.Role == protocol.RoleSignal && greeting.Pattern != nil && greeting.Pattern.Validate() == nil:
		s.Agent.Signal(*greeting.Pattern)
		_ = ipc.Send(conn, protocol.Welcome{})
	default:
		_ = ipc.Send(conn, protocol.Welcome{
			Refusal: "the service does not know this request: restart it, so that both are of one version",
		})
	}
}

// health returns the agent's state. It tests the keyboard only when thorough, for an administrator, since that can hold
// up a tap.
func (s *Server) health(ctx context.Context, thorough bool) protocol.Health {
	hasHelper, err := s.checkTyping(ctx, thorough)
	health := protocol.Health{
		Status: s.Agent.Status(), Version: version.String(), Helper: hasHelper, Foreground: s.Router == nil,
		ConfigPath: s.ConfigPath,
	}
	// The keyboard does not matter while taps go to a page, or may go nowhere else.
	switch {
	case isUnattended(err):
	case health.Web.Listening:
		err = nil
	case s.Agent.Config().Web.ForbidsTyping():
		err = web.ErrNoPage
	}
	health.TypingWhy = refusal.Of(err)
	health.TypingProblem = health.TypingWhy.Sentence()
	health.Unattended = isUnattended(err)
	if !thorough && health.ConfigProblem != "" {
		// The text can quote the file, which ordinary users may not read.
		health.ConfigProblem = "the file has a fault: to see it, " + config.AdminAdvice
	}
	return health
}

func (s *Server) checkTyping(ctx context.Context, thorough bool) (hasHelper bool, _ error) {
	options := s.Agent.Config().Keyboard
	if s.Router == nil {
		return false, s.Own.Type(ctx, nil, options)
	}
	target, err := s.Router.route(options)
	if err == nil && thorough {
		err = s.Router.Type(ctx, nil, options)
	}
	return target.helper != nil, err
}

// stream pauses typing for as long as the connection lives, so that a listener that dies ends the pause too.
func (s *Server) stream(ctx context.Context, conn *ipc.Conn) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	taps := s.Agent.Listen(ctx)
	err := ipc.Send(conn, protocol.Welcome{})
	conn.SetTimeout(0)
	go func() {
		defer cancel()
		_, _ = ipc.Receive[protocol.Hello](conn) // returns when the listener goes
	}()
	for tap := range taps {
		if err == nil {
			err = ipc.Send(conn, tap)
		}
	}
}
