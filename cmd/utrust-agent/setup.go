package main

import (
	"github.com/spf13/cobra"

	"utrust-agent/internal/ipc"
	"utrust-agent/internal/setup"
)

func (a *app) setupCommand() *cobra.Command {
	var options setup.Options
	var noBrowser, fromMenu bool
	command := a.withConfig(&cobra.Command{
		Use: "setup", Short: "Open the set-up page", Args: cobra.NoArgs,
		Long: "Opens a page on this computer that takes you from a badge in the hand to a saved rule.\n" +
			"With the service installed, run it as an administrator. Typing pauses while the page listens.",
		Example: "  sudo utrust-agent setup\n  utrust-agent setup --demo",
		RunE: func(command *cobra.Command, _ []string) error {
			if fromMenu && !ipc.IsAdmin() {
				return setup.StartAsAdministrator()
			}
			options.PCSC = a.pcsc
			options.ConfigPath = a.configPath
			server, err := setup.Start(command.Context(), options)
			if err != nil {
				return err
			}
			a.print("%s", server.Link())
			if !noBrowser {
				if err := server.OpenBrowser(); err != nil {
					a.tell("No browser could be started (%v).", err)
				}
			}
			a.tell("The set-up page is at that link, for this computer only. Ctrl-C ends it.")
			return server.Wait()
		},
	})
	command.Flags().BoolVar(&noBrowser, "no-browser", false, "only print the link")
	command.Flags().BoolVar(&fromMenu, "menu", false, "ask for an administrator's rights first, as the menu entry does")
	command.Flags().BoolVar(&options.Demo, "demo", false, "use a simulated reader with sample cards, and save to a temporary file unless --config names one")
	return command
}
