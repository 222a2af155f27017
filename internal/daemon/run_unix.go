//go:build linux || darwin

package daemon

import (
	"context"
	"log/slog"

	"utrust-agent/agent"
)

// underManager needs nothing more: systemd and launchd stop a service with SIGTERM, which ends ctx.
func underManager(ctx context.Context, serve func(context.Context) error) error { return serve(ctx) }

// superviseHelper has nothing to do: the desktop starts the helper at login.
func superviseHelper(context.Context, *agent.Agent, *Router, *slog.Logger) {}

// keepEscapesOn has nothing to do: here one setting serves all readers.
func keepEscapesOn(context.Context, *agent.Agent, *slog.Logger) {}
