package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"

	"github.com/spf13/cobra"

	"utrust-agent/agent"
	"utrust-agent/internal/config"
	"utrust-agent/internal/daemon"
	"utrust-agent/internal/daemon/console"
	"utrust-agent/internal/ipc"
	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/keyboard/cgevent"
	"utrust-agent/internal/keyboard/keys"
	"utrust-agent/internal/keyboard/local"
	"utrust-agent/internal/reader/pcsc"
	"utrust-agent/internal/sys/logs"
)

// pinned is a keyboard whose back end a flag has chosen, whatever a reloaded configuration says.
type pinned struct {
	*local.Keyboard
	backend keyboard.Backend
}

func (p pinned) Type(ctx context.Context, sequence keys.Sequence, options keyboard.Options) error {
	if p.backend != "" {
		options.Backend = p.backend
	}
	return p.Keyboard.Type(ctx, sequence, options)
}

func (a *app) runCommand() *cobra.Command {
	var backend string
	command := a.withConfig(&cobra.Command{
		Use: "run", Short: "Type taps until stopped", Args: cobra.NoArgs,
		Long: "Runs the agent in the foreground, typing into this session. It waits for a reader if there is none.\n" +
			"Ctrl-C puts the reader back as it was.",
		Example: "  utrust-agent run\n  utrust-agent run --keyboard stdout",
		RunE:    func(command *cobra.Command, _ []string) error { return a.runAgent(command.Context(), backend) },
	})
	command.Flags().StringVarP(&backend, "keyboard", "k", "", "the `BACKEND` to type through; stdout prints instead")
	var names []string
	for _, b := range keyboard.Backends {
		names = append(names, string(b))
	}
	_ = command.RegisterFlagCompletionFunc("keyboard", cobra.FixedCompletions(names, cobra.ShellCompDirectiveNoFileComp)) // the flag exists
	return command
}

func (a *app) runAgent(ctx context.Context, backend string) error {
	log, stopLog := logs.Queue(a.logger())
	defer stopLog()
	typist := pinned{Keyboard: local.New(a.out, log)}
	defer typist.Close()
	if backend != "" {
		if err := typist.backend.UnmarshalText([]byte(backend)); err != nil {
			return usageError{err}
		}
	}
	watcher, c, err := config.Watch(a.configPath)
	if errors.Is(err, fs.ErrPermission) && console.IsRemote() {
		return fmt.Errorf("%w; in a remote session the service cannot see your reader, so have an administrator give you a copy of the file, and name it with --config", err)
	}
	if err != nil {
		return err
	}
	first := c.Keyboard.Backend
	if typist.backend != "" {
		first = typist.backend
	}
	if err := errors.Join(typist.Open(first), a.checkLibrary()); err != nil {
		return err
	}
	typist.Guard = console.Guard(console.New())
	if first != keyboard.Stdout && !cgevent.IsAllowed() {
		cgevent.AskPermission()
		return fmt.Errorf("%w; then run this again", cgevent.ErrNoAccessibility)
	}
	daemon.RunInForeground(ctx, agent.Options{PCSC: a.pcsc, Keyboard: typist, Config: c, Log: log, Claim: ipc.Claim}, watcher)
	return nil
}

// checkLibrary fails on the one thing about PC/SC that waiting would not mend.
func (a *app) checkLibrary() error {
	ctx, err := a.pcsc.Establish()
	if err == nil {
		_ = ctx.Release() // it was only a look
	}
	if errors.Is(err, pcsc.ErrNoLibrary) {
		return err
	}
	return nil
}
