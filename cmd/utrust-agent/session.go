package main

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"time"

	"github.com/spf13/cobra"

	"utrust-agent/internal/helper"
	"utrust-agent/internal/helper/desktop"
	"utrust-agent/internal/ipc/client"
	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/keyboard/cgevent"
	"utrust-agent/internal/keyboard/local"
	"utrust-agent/internal/sys/logs"
)

func (a *app) sessionCommand() *cobra.Command {
	var raised bool
	command := &cobra.Command{
		Use: "session", Short: "Type the service's taps into this desktop", Args: cobra.NoArgs,
		Long: "The helper that each login starts. Run it yourself only on a desktop without autostart, such as sway, or after startx.",
		RunE: func(command *cobra.Command, _ []string) error { return a.runHelper(command.Context(), raised) },
	}
	command.Flags().BoolVar(&raised, "raised", false, "the Windows service has raised this helper's integrity")
	_ = command.Flags().MarkHidden("raised") // the flag exists
	return command
}

// errNowAllowed ends the helper with a failure, after which launchd starts it again.
var errNowAllowed = errors.New("macOS has now allowed typing, and tells that only to a new process: start this again")

func (a *app) runHelper(ctx context.Context, raised bool) error {
	log, stopLog := logs.Queue(logs.ForHelper(a.errs))
	defer stopLog()
	typist := local.New(a.out, log)
	defer typist.Close()
	// Opened now, so that the first tap does not wait. A failure is told with the tap that it affects.
	_ = typist.Open(keyboard.Auto)
	ctx, end := context.WithCancelCause(ctx)
	defer end(nil)
	if !cgevent.IsAllowed() {
		cgevent.AskPermission()
		go awaitPermission(ctx, func() { end(errNowAllowed) })
	}
	show, stopShowing := desktop.Stage(!raised)
	defer stopShowing()
	endpoint := client.Service
	if raised {
		endpoint = client.SystemService
	}
	helper.Run(ctx, endpoint, typist, show, log)
	if errors.Is(context.Cause(ctx), errNowAllowed) {
		return errNowAllowed
	}
	return nil
}

// awaitPermission asks through a new process each time, since this one keeps its first answer.
func awaitPermission(ctx context.Context, granted func()) {
	self, err := os.Executable()
	for ; err == nil && ctx.Err() == nil; time.Sleep(3 * time.Second) {
		if exec.CommandContext(ctx, self, accessibilityCommand().Use).Run() == nil {
			granted()
			return
		}
	}
}

func accessibilityCommand() *cobra.Command {
	return &cobra.Command{
		Use: "accessibility", Short: "Fail unless macOS allows this program to type", Hidden: true, Args: cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error {
			if !cgevent.IsAllowed() {
				return cgevent.ErrNoAccessibility
			}
			return nil
		},
	}
}
