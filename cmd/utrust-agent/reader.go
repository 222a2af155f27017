package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"utrust-agent/internal/card"
	"utrust-agent/internal/ipc/client"
	"utrust-agent/internal/reader"
)

func withReader(command *cobra.Command, part *string) *cobra.Command {
	command.Flags().StringVarP(part, "reader", "r", "", "`PART` of the reader's name, where there are several")
	return command
}

// withClient runs work on one slot. A running service is paused meanwhile, so that it does not type the card.
func (a *app) withClient(
	ctx context.Context, part string, preferred []reader.Slot, work func(*reader.Client, reader.Identity) error,
) error {
	readers, err := reader.NewClient(a.pcsc)
	if err != nil {
		return err
	}
	defer readers.Close()
	id, err := readers.Find(part, preferred...)
	if err != nil {
		return err
	}
	defer client.Pause(ctx)()
	return work(readers, id)
}

func (a *app) readersCommand() *cobra.Command {
	return a.withJSON(&cobra.Command{
		Use: "readers", Short: "List the readers", Args: cobra.NoArgs,
		Long: "Shows each slot's model, firmware, serial number, what it polls, " +
			"and whether the driver passes reader commands (escapes) on.",
		RunE: func(*cobra.Command, []string) error {
			readers, err := reader.NewClient(a.pcsc)
			if err != nil {
				return err
			}
			defer readers.Close()
			ids, err := readers.List()
			if err == nil && len(ids) == 0 {
				err = reader.ErrNoReader
			}
			summaries := []reader.Summary{}
			for _, id := range ids {
				summaries = append(summaries, readers.Summarize(id))
			}
			if a.json {
				return errors.Join(err, printJSON(a, summaries))
			}
			for _, s := range summaries {
				a.print("%s", s.Name)
				if s.Escapes == "off" {
					s.Escapes += ": " + reader.EscapeCure(a.pcsc.Stack())
				}
				err = errors.Join(err, a.printTable([][]string{
					{"  model", s.Model}, {"  slot", string(s.Slot)}, {"  firmware", s.Firmware}, {"  serial", s.Serial},
					{"  polls", strings.ReplaceAll(s.Poll, ",", " ")}, {"  escapes", s.Escapes}, {"  problem", s.Problem},
				}))
			}
			return err
		},
	})
}

func settingsHelp() string {
	help := "Settings last until the reader is unplugged. Each model has only some:\n"
	for _, s := range reader.AllSettings() {
		help += fmt.Sprintf("\n  %-21s %s (%s)", s.Name, s.Help, cmp.Or(s.Values, "read only"))
	}
	return help
}

func (a *app) readerCommand() *cobra.Command {
	var part string
	onSlot := func(command *cobra.Command, name string, work func(*reader.Link) error) error {
		slots, err := reader.SlotsOf(name)
		if err != nil {
			return usageError{err}
		}
		return a.withClient(command.Context(), part, slots, func(readers *reader.Client, id reader.Identity) error {
			link, err := readers.ConnectReader(id)
			if err != nil {
				return err
			}
			defer link.Close()
			return work(link)
		})
	}
	names := cobra.FixedCompletions(reader.SettingNames(), cobra.ShellCompDirectiveNoFileComp)
	get := a.withJSON(&cobra.Command{
		Use: "get [NAME]", Short: "Read one setting, or all", Long: settingsHelp(), Args: cobra.MaximumNArgs(1),
		ValidArgsFunction: names,
		RunE: func(command *cobra.Command, arguments []string) error {
			name := cmp.Or(arguments...)
			return onSlot(command, name, func(link *reader.Link) error {
				facts, err := link.ReadSettings(name)
				if err == nil && name != "" && !a.json {
					a.print("%s", facts[0].Value)
					return nil
				}
				return cmp.Or(err, a.printFacts(facts))
			})
		},
	})
	set := &cobra.Command{
		Use: "set NAME VALUE", Short: "Change a setting", Long: settingsHelp(), Args: cobra.ExactArgs(2),
		ValidArgsFunction: names,
		Example: "  utrust-agent reader set poll iso14443a,felica\n" +
			"  utrust-agent reader set clock 8mhz --reader SAM",
		RunE: func(command *cobra.Command, arguments []string) error {
			return onSlot(command, arguments[0], func(link *reader.Link) error {
				setting, err := link.Setting(arguments[0])
				if err == nil {
					err = setting.Set(link, arguments[1])
				}
				if _, wrong := errors.AsType[reader.ValueError](err); wrong {
					return usageError{err}
				}
				return err
			})
		},
	}
	return parent("reader", "Read and change a reader's settings", withReader(get, &part), withReader(set, &part))
}

func (a *app) printFacts(facts card.Facts) error {
	var rows [][]string
	byName := map[string]string{}
	for _, fact := range facts {
		rows = append(rows, []string{fact.Name, fact.Value})
		byName[fact.Name] = fact.Value
	}
	if a.json && len(facts) > 0 {
		return printJSON(a, byName)
	}
	return a.printTable(rows)
}
