package main

import (
	"cmp"
	"context"

	"github.com/spf13/cobra"

	"utrust-agent/internal/config"
	"utrust-agent/internal/demo"
	"utrust-agent/internal/setup"
	"utrust-agent/internal/sim"
	"utrust-agent/internal/sim/recording"
	"utrust-agent/internal/sys/logs"
	"utrust-agent/internal/web"
)

func (a *app) demoCommand() *cobra.Command {
	var replay, origin string
	var asKiosk, noBrowser bool
	command := a.withJSON(a.withConfig(&cobra.Command{
		Use: "demo", Short: "Show sample cards going through the agent, without a reader", Args: cobra.NoArgs,
		Long: "Taps a tray of sample cards on a simulated uTrust 5501 F, and prints what the agent would type.\n" +
			"It uses the built-in rules, and then a made-up site's keys for the badges that prove themselves, " +
			"unless --config names a file.\n" +
			"With --web it opens an example kiosk page instead, with sample cards to click.",
		RunE: func(command *cobra.Command, _ []string) (err error) {
			var own *config.Config
			if a.configPath != "" {
				if own, err = config.Load(a.configPath); err != nil {
					return err
				}
			}
			if asKiosk || origin != "" || noBrowser {
				if !asKiosk || a.json || replay != "" {
					return usagef("--origin and --no-browser go with --web, and --json and --replay do not: see --help")
				}
				return a.demoKiosk(command.Context(), own, origin, noBrowser)
			}
			c := cmp.Or(own, config.Builtin())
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
	command.Flags().BoolVar(&asKiosk, "web", false, "open an example kiosk page, with sample cards to click")
	command.Flags().StringVar(&origin, "origin", "", "with --web, send the taps to your own page at this `URL`")
	command.Flags().BoolVar(&noBrowser, "no-browser", false, "with --web, only print the link")
	return command
}

func (a *app) demoKiosk(ctx context.Context, c *config.Config, address string, noBrowser bool) (err error) {
	var origin web.Origin
	if address != "" {
		if origin, err = web.OriginOf(address); err != nil {
			return usagef("--origin: %w", err)
		}
	}
	kiosk, err := demo.StartKiosk(ctx, c, origin, logs.New(logs.To(a.errs)))
	if err != nil {
		return err
	}
	a.print("%s", kiosk.Link)
	if origin != "" {
		a.printErr("That page has the sample cards. Keep it beside yours, which imports %s", kiosk.Module)
	}
	if origin != "" && kiosk.MovedFrom != 0 {
		a.printErr("That is not the usual port, since %d is taken.", kiosk.MovedFrom)
	}
	if noBrowser || setup.OpenLink(kiosk.Link) != nil {
		a.printErr("Open the link in a browser on this computer.")
	}
	a.printErr("Ctrl+C ends the demonstration.")
	<-ctx.Done()
	return nil
}
