// Command utrust-agent types the number of each card that is tapped on a reader.
//
// Results go to stdout and messages to stderr. The exit status is 0 when done, 1 when refused or failed, and 2 for
// wrong usage or a wrong configuration.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"utrust-agent/internal/config"
	"utrust-agent/internal/logs"
	"utrust-agent/internal/pcsc"
	"utrust-agent/internal/version"
)

func main() { os.Exit(run(pcsc.Native)) }

// app is what the commands share.
type app struct {
	pcsc       pcsc.System
	out, errs  io.Writer
	configPath string
	json       bool
}

func run(system pcsc.System) int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	// A closed pipe must fail the write, and not end the program before the reader is put back.
	signal.Ignore(syscall.SIGPIPE)
	a := &app{pcsc: system, out: os.Stdout, errs: os.Stderr}
	root := a.root()
	started := false
	root.PersistentPreRunE = func(command *cobra.Command, _ []string) error {
		started = true
		if err := command.ValidateFlagGroups(); err != nil {
			return usageError{err}
		}
		return nil
	}
	command, err := root.ExecuteContextC(ctx)
	_, isUsage := errors.AsType[usageError](err)
	_, isConfig := errors.AsType[*config.Error](err)
	switch {
	case err == nil:
		return 0
	case errors.Is(err, errReported):
		return 1
	case !started:
		a.tell("utrust-agent: %s\nSee `%s --help`.", strings.TrimSpace(err.Error()), command.CommandPath())
		return 2
	}
	a.tell("utrust-agent: %v", err)
	if isUsage || isConfig {
		return 2
	}
	return 1
}

// usageError is a wrong argument that only the command itself can find.
type usageError struct{ error }

func usagef(format string, arguments ...any) error {
	return usageError{fmt.Errorf(format, arguments...)}
}

// errReported is a failure that the command has already explained.
var errReported = errors.New("reported")

func (a *app) root() *cobra.Command {
	cobra.EnableCommandSorting = false
	root := &cobra.Command{
		Use:   "utrust-agent",
		Short: "Type the number of each card that is tapped on a reader",
		Long: "utrust-agent watches uTrust and other PC/SC readers, and types each tapped card's number into the focused window.\n\n" +
			"Exit status: 0 done, 1 refused or failed, 2 wrong usage or configuration.",
		Example:       "  utrust-agent demo      see it work, without a reader\n  utrust-agent run       use it now\n  utrust-agent setup     make it type the number that your system shows",
		Version:       version.String(),
		SilenceErrors: true, SilenceUsage: true,
	}
	for _, group := range []struct {
		title    string
		commands []*cobra.Command
	}{
		{"Typing:", []*cobra.Command{a.runCommand(), a.demoCommand(), a.watchCommand()}},
		{"Getting the right number:", []*cobra.Command{a.setupCommand(), a.learnCommand(), a.decodeCommand(), a.tryCommand(), a.checkCommand()}},
		{"Running it for good:", []*cobra.Command{a.serviceCommand(), a.statusCommand(), a.doctorCommand(), a.sessionCommand()}},
		{"Readers and cards:", []*cobra.Command{a.readersCommand(), a.readerCommand(), a.cardCommand(), a.sendCommand()}},
	} {
		root.AddGroup(&cobra.Group{ID: group.title, Title: group.title})
		for _, command := range group.commands {
			command.GroupID = group.title
			root.AddCommand(command)
		}
	}
	root.AddCommand(a.versionCommand(), a.manualCommand())
	return root
}

// parent is a command that only holds others. Without its own RunE, cobra would answer a misspelt one with help and 0.
func parent(use, short string, children ...*cobra.Command) *cobra.Command {
	command := &cobra.Command{Use: use, Short: short, SuggestionsMinimumDistance: 2, RunE: func(command *cobra.Command, arguments []string) error {
		if len(arguments) == 0 {
			return usagef("%s needs one of its commands:\n%s", use, strings.TrimSpace(command.UsageString()))
		}
		if meant := command.SuggestionsFor(arguments[0]); len(meant) > 0 {
			return usagef("unknown command %q for %s: did you mean %q?", arguments[0], use, meant[0])
		}
		return usagef("unknown command %q for %s: see `%s --help`", arguments[0], use, command.CommandPath())
	}}
	command.AddCommand(children...)
	return command
}

func (a *app) withConfig(command *cobra.Command) *cobra.Command {
	command.Flags().StringVarP(&a.configPath, "config", "c", "", "the configuration `FILE` (default "+config.SystemPath()+", or else the built-in one)")
	_ = command.MarkFlagFilename("config", "toml") // the flag exists
	return command
}

func (a *app) withJSON(command *cobra.Command) *cobra.Command {
	command.Flags().BoolVar(&a.json, "json", false, "print JSON")
	return command
}

func (a *app) print(format string, arguments ...any) {
	_, _ = fmt.Fprintf(a.out, format+"\n", arguments...)
}

func (a *app) tell(format string, arguments ...any) {
	_, _ = fmt.Fprintf(a.errs, format+"\n", arguments...)
}

func (a *app) logger() *slog.Logger { return logs.New(logs.To(a.errs)) }

func printJSON[T any](a *app, value T) error {
	encoder := json.NewEncoder(a.out)
	encoder.SetEscapeHTML(false)
	return encoder.Encode(value)
}

// printTable aligns rows, and leaves out those whose last cell is empty.
func (a *app) printTable(rows [][]string) error {
	table := tabwriter.NewWriter(a.out, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		for i := range row {
			row[i] = logs.Printable(row[i])
		}
		if row[len(row)-1] != "" {
			_, _ = fmt.Fprintln(table, strings.Join(row, "\t")) // a failure shows in Flush
		}
	}
	return table.Flush()
}
