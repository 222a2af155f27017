package main

import (
	"github.com/spf13/cobra"

	"utrust-agent/internal/config"
	"utrust-agent/internal/demo"
	"utrust-agent/internal/sim"
	"utrust-agent/internal/sim/recording"
)

func (a *app) demoCommand() *cobra.Command {
	var replay string
	command := a.withJSON(a.withConfig(&cobra.Command{
		Use: "demo", Short: "Show sample cards going through the agent, without a reader", Args: cobra.NoArgs,
		Long: "Taps a tray of sample cards on a simulated uTrust 5501 F, and prints what the agent would type.\n" +
			"It uses the built-in rules, and then a made-up site's keys for the badges that prove themselves, " +
			"unless --config names a file.",
		RunE: func(command *cobra.Command, _ []string) (err error) {
			c := config.Builtin()
			if a.configPath != "" {
				if c, err = config.Load(a.configPath); err != nil {
					return err
				}
			}
			device := demo.Reader()
			tray := sim.DemoCards()
			if replay != "" {
				recorded, err := recording.Load(replay)
				if err != nil {
					return usageError{err}
				}
				device, tray = sim.Replay(recorded)
			}
			a.printErr("Sample cards on a simulated reader. Nothing is typed; this is what would be:\n")
			results := demo.Play(command.Context(), device, tray, c)
			if a.configPath == "" && replay == "" {
				proving, err := demo.PlaySite(command.Context())
				if err != nil {
					a.printErr("The badges that prove themselves are left out, for lack of a temporary folder: %v", err)
				}
				results = append(results, proving...)
			}
			if a.json {
				return printJSON(a, results)
			}
			var rows [][]string
			for _, result := range results {
				rows = append(rows, []string{result.Card, result.LED, result.Text()})
			}
			return a.printTable(rows)
		},
	}))
	command.Flags().StringVar(&replay, "replay", "", "use the reader and cards of a `FILE` from doctor --capture")
	return command
}
