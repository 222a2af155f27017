// Command utrust-agent types the number of each card that is tapped on a reader.
//
// Results go to stdout and messages to stderr. The exit status is 0 when done, 1 when refused or failed, and 2 for
// wrong usage or a wrong configuration.
package main

import (
	"context"
	"encoding/json"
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
	"utrust-agent/internal/ipc/client"
	"utrust-agent/internal/reader/pcsc"
	"utrust-agent/internal/sys/logs"
	"utrust-agent/internal/sys/mainthread"
	"utrust-agent/internal/sys/version"
)

func main() {
	os.Exit(mainthread.Serve(func() int { return run(pcsc.Native) }))
}

// app is what the commands share.
type app struct {
	pcsc       pcsc.System
	out, errs  io.Writer
	configPath string
	json       bool
	// answered is set once the command's whole result has been printed as JSON.
	answered bool
}

func run(system pcsc.System) int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	// A closed pipe must fail the write, and not end the program before the reader is put back.
	signal.Ignore(syscall.SIGPIPE)
	a := &app{pcsc: system, out: os.Stdout, errs: os.Stderr}
	root := a.root()
	err := root.ExecuteContext(ctx)
	if err == nil {
		return 0
	}
	return a.fail(err, os.Args[1:])
}

func (a *app) root() *cobra.Command {
	cobra.EnableCommandSorting = false
	// Or a start from Explorer, a shortcut or the Startup folder would end at once.
	cobra.MousetrapHelpText = ""
	root := &cobra.Command{
		Use:   "utrust-agent",
		Short: "Type the number of each card that is tapped on a reader",
		Long: "utrust-agent watches uTrust and other PC/SC readers, " +
			"and types each tapped card's number into the focused window.\n\n" +
			"Exit status: 0 done, 1 refused or failed, 2 wrong usage or configuration.",
		Example: "  utrust-agent demo      see it work, without a reader\n  utrust-agent run       use it now\n" +
			"  utrust-agent setup     make it type the number that your system shows",
		Version:       version.String(),
		SilenceErrors: true, SilenceUsage: true,
		Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error { return command.Help() },
	}
	for _, group := range []struct {
		title    string
		commands []*cobra.Command
	}{
		{"Typing:", []*cobra.Command{a.runCommand(), a.demoCommand(), a.watchCommand()}},
		{
			"Getting the right number:",
			[]*cobra.Command{a.setupCommand(), a.learnCommand(), a.decodeCommand(), a.tryCommand(), a.checkCommand()},
		},
		{
			"Running it for good:", []*cobra.Command{
				a.serviceCommand(), a.statusCommand(), a.doctorCommand(), a.sessionCommand(),
			},
		},
		{"Readers and cards:", []*cobra.Command{a.readersCommand(), a.readerCommand(), a.cardCommand(), a.sendCommand()}},
	} {
		root.AddGroup(&cobra.Group{ID: group.title, Title: group.title})
		for _, command := range group.commands {
			command.GroupID = group.title
			root.AddCommand(command)
		}
	}
	root.AddCommand(a.versionCommand(), a.manualCommand(), iconsCommand(), accessibilityCommand())
	explainMistakes(root)
	return root
}

// parent is a command that only holds others.
func parent(use, short string, children ...*cobra.Command) *cobra.Command {
	command := &cobra.Command{Use: use, Short: short, Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			return usagef("%s needs one of its commands:\n%s", use, strings.TrimSpace(command.UsageString()))
		}}
	command.AddCommand(children...)
	return command
}

func (a *app) withConfig(command *cobra.Command) *cobra.Command {
	command.Flags().StringVarP(&a.configPath, "config", "c", "",
		"the configuration `FILE` (default "+config.SystemPath()+", or else the built-in one)")
	_ = command.MarkFlagFilename("config", "toml") // the flag exists
	return command
}

// followAgent makes the running agent's file the one that is meant, unless a flag names another, and says so.
func (a *app) followAgent() {
	if a.configPath != "" {
		return
	}
	_, health, _ := client.Locate() // with no agent, it names no file
	a.configPath = client.FileToFollow(health)
	if a.configPath != "" {
		a.printErr("Using %s, which is the running agent's file.", a.configPath)
	}
}

func (a *app) withJSON(command *cobra.Command) *cobra.Command {
	command.Flags().BoolVar(&a.json, "json", false, "print JSON")
	return command
}

func (a *app) print(format string, arguments ...any) {
	_, _ = fmt.Fprintf(a.out, format+"\n", arguments...)
}

func (a *app) printErr(format string, arguments ...any) {
	_, _ = fmt.Fprintf(a.errs, format+"\n", arguments...)
}

func (a *app) logger() *slog.Logger { return logs.New(logs.To(a.errs)) }

func printJSON[T any](a *app, value T) error {
	a.answered = true
	return printJSONLine(a, value)
}

// printJSONLine prints one of several results, after which there may still be a failure.
func printJSONLine[T any](a *app, value T) error {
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
