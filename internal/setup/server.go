// Package setup serves the set-up page, on which a person teaches a rule, saves it and tests it.
package setup

import (
	"context"
	"crypto/rand"
	"crypto/subtle"
	"embed"
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"utrust-agent/internal/config"
	"utrust-agent/internal/demo"
	"utrust-agent/internal/reader/pcsc"
	"utrust-agent/internal/sim"
	"utrust-agent/internal/sys/static"
)

//go:embed page
var page embed.FS

// Options is what the page works on.
type Options struct {
	PCSC pcsc.System
	// ConfigPath is empty for the usual place.
	ConfigPath string
	// FollowsAgent has the page go over to the file of an agent that starts later.
	FollowsAgent bool
	Demo         bool
	// Install installs and starts the service. It is nil where the page is not to offer that.
	Install func() error
	// EndsByItself is for a start from the menu.
	EndsByItself bool
}

// Server is the running page.
type Server struct {
	host, token string
	// ticket opens the page once. It is for the browser's command line, which other users can see.
	ticket atomic.Pointer[string]
	routes *http.ServeMux
	ended  chan error
	wizard *wizard
}

// Start serves on a free port of 127.0.0.1 until ctx ends.
func Start(ctx context.Context, options Options) (*Server, error) {
	path := config.PathOr(options.ConfigPath)
	if options.Demo && options.ConfigPath == "" {
		folder, err := os.MkdirTemp("", "utrust-agent-demo-")
		if err != nil {
			return nil, fmt.Errorf("%w: name a file to save to with --config", err)
		}
		context.AfterFunc(ctx, func() { _ = os.Remove(folder) }) // it goes only if nothing was saved in it
		path = filepath.Join(folder, "config.toml")
	}
	listener, err := net.Listen("tcp4", "127.0.0.1:0")
	if err != nil {
		return nil, fmt.Errorf("cannot open a local port (%w): use `utrust-agent learn` instead", err)
	}
	z := newWizard(path, options)
	if options.Demo {
		z.demoCards = &demoCards{reader: demo.Reader(), samples: sim.DemoCards()}
	}
	ctx, end := context.WithCancel(ctx)
	agents := &agentPoller{wizard: z}
	agents.poll(ctx)
	var following sync.WaitGroup
	following.Go(func() { agents.run(ctx) })
	if options.EndsByItself {
		go endWhenAbandoned(ctx, z, end)
	}
	s := &Server{host: listener.Addr().String(), token: rand.Text(), ended: make(chan error, 1), wizard: z}
	s.route()
	server := &http.Server{
		Handler: s, ReadHeaderTimeout: 10 * time.Second, BaseContext: func(net.Listener) context.Context { return ctx },
	}
	context.AfterFunc(ctx, func() { _ = server.Close() }) // Serve reports
	go func() {
		err := server.Serve(listener)
		end()
		following.Wait()
		if errors.Is(err, http.ErrServerClosed) {
			err = nil
		}
		s.ended <- err
	}()
	return s, nil
}

func endWhenAbandoned(ctx context.Context, z *wizard, end func()) {
	for ctx.Err() == nil && !z.isAbandoned() {
		time.Sleep(time.Second)
	}
	end()
}

// Link is the page's address, with its token.
func (s *Server) Link() string { return "http://" + s.host + "/" + s.token + "/" }

// OneTimeLink returns an address that opens the page once.
func (s *Server) OneTimeLink() string {
	ticket := rand.Text()
	s.ticket.Store(&ticket)
	return "http://" + s.host + "/" + ticket
}

// OpenBrowser shows the page in the desktop user's browser.
func (s *Server) OpenBrowser() error { return OpenLink(s.OneTimeLink()) }

// Wait returns once the page has ended, and the reader is put back.
func (s *Server) Wait() error { return <-s.ended }

func (s *Server) route() {
	s.routes = http.NewServeMux()
	s.routes.Handle("GET /", static.Handler(page, "page"))
	s.routes.HandleFunc("GET /events", s.wizard.serveEvents)
	s.routes.HandleFunc("GET /config.toml", s.wizard.serveDownload)
	s.routes.HandleFunc("GET /manual/", serveManual)
	s.wizard.routeActions(s.routes)
}

const contentPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"

func same(a, b string) bool { return subtle.ConstantTimeCompare([]byte(a), []byte(b)) == 1 }

func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	for name, value := range map[string]string{
		"Content-Security-Policy": contentPolicy, "X-Content-Type-Options": "nosniff", "Referrer-Policy": "same-origin",
		"Cache-Control": "no-store", "Cross-Origin-Resource-Policy": "same-origin",
		"Cross-Origin-Opener-Policy": "same-origin",
	} {
		w.Header().Set(name, value)
	}
	origin := r.Header.Get("Origin")
	ticket := s.ticket.Load()
	token, _, inside := strings.Cut(strings.TrimPrefix(r.URL.Path, "/"), "/")
	switch {
	// Another Host is a site that has pointed its own name at 127.0.0.1.
	case r.Host != s.host, origin != "http://"+s.host && (origin != "" || r.Method != http.MethodGet):
		http.Error(w, "This page answers only to itself. Open the link that `utrust-agent setup` printed.",
			http.StatusForbidden)
	case same(token, s.token) && inside:
		http.StripPrefix("/"+s.token, s.routes).ServeHTTP(w, r)
	case same(token, s.token), ticket != nil && same(token, *ticket) && s.ticket.CompareAndSwap(ticket, nil):
		http.Redirect(w, r, s.Link(), http.StatusSeeOther)
	default:
		http.Error(w, "This link is wrong or used up. Open the one that `utrust-agent setup` printed.", http.StatusForbidden)
	}
}
