package main

import (
	"github.com/spf13/cobra"

	"utrust-agent/internal/daemon"
	"utrust-agent/internal/keyboard"
)

func (a *app) runCommand() *cobra.Command {
	var backend string
	command := a.withConfig(&cobra.Command{
		Use: "run", Short: "Type taps until stopped", Args: cobra.NoArgs,
		Long: "Runs the agent in the foreground, typing into this session. It waits for a reader if there is none.\n" +
			"Ctrl-C puts the reader back as it was.",
		Example: "  utrust-agent run\n  utrust-agent run --keyboard stdout",
		RunE: func(command *cobra.Command, _ []string) error {
			options := daemon.Foreground{PCSC: a.pcsc, ConfigPath: a.configPath, Out: a.out, Log: a.logger()}
			if backend != "" {
				if err := options.Backend.UnmarshalText([]byte(backend)); err != nil {
					return usageError{err}
				}
			}
			return options.Run(command.Context())
		},
	})
	command.Flags().StringVarP(&backend, "keyboard", "k", "", "the `BACKEND` to type through; stdout prints instead")
	var names []string
	for _, b := range keyboard.Backends {
		names = append(names, string(b))
	}
	// The flag exists.
	_ = command.RegisterFlagCompletionFunc("keyboard", cobra.FixedCompletions(names, cobra.ShellCompDirectiveNoFileComp))
	return command
}
