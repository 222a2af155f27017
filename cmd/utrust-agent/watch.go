package main

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"utrust-agent/internal/ipc/client"
	"utrust-agent/internal/refusal"
	"utrust-agent/internal/sys/logs"
)

func errStoppedListening(ctx context.Context) error {
	if ctx.Err() != nil {
		return errors.New("stopped before a rule was found: run it again")
	}
	return errors.New("the agent has stopped: run this again")
}

type watchOutput struct {
	Time    time.Time `json:"time"`
	Reader  string    `json:"reader"`
	Cards   []string  `json:"cards"`
	Rule    string    `json:"rule,omitempty"`
	Keys    string    `json:"keys"`
	Refusal string    `json:"refusal,omitempty"`
	refusal.Why
}

func (a *app) watchCommand() *cobra.Command {
	return a.withJSON(a.withConfig(&cobra.Command{
		Use: "watch", Short: "Show taps as they come, and type nothing", Args: cobra.NoArgs,
		Long: "Prints each tap as a CARD, with what would be typed. " +
			"Beside the service or `run`, the taps and the rules are theirs,\n" +
			"and typing pauses until this ends. Only an administrator may watch the service.",
		RunE: func(command *cobra.Command, _ []string) error {
			c, err := a.siteConfig()
			if err != nil {
				return err
			}
			taps, stop, err := client.Taps(command.Context(), a.pcsc, c, a.logger())
			if err != nil {
				return err
			}
			defer stop()
			a.printErr("Watching, and typing nothing. Ctrl-C ends it.")
			for tap := range taps {
				read := tap.Credential
				seen := watchOutput{
					Time: read.Time, Reader: read.Reader, Cards: append([]string{}, read.Arguments()...),
					Rule: tap.Rule, Keys: tap.Keys.String(), Refusal: tap.Refusal, Why: tap.Why,
				}
				if err := a.printTap(seen); err != nil {
					return err
				}
			}
			if command.Context().Err() != nil {
				return nil
			}
			return errStoppedListening(command.Context())
		},
	}))
}

func (a *app) printTap(tap watchOutput) error {
	if a.json {
		return printJSONLine(a, tap)
	}
	result := tap.Keys
	if tap.Refusal != "" {
		result = "refused: " + tap.Summary()
	}
	return a.printTable([][]string{
		{tap.Time.Local().Format(time.TimeOnly), strings.Join(tap.Cards, " "), "-> " + logs.Printable(result)},
	})
}
