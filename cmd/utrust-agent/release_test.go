package main

import (
	"fmt"
	"slices"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"utrust-agent/formats"
	"utrust-agent/internal/demo"
	"utrust-agent/internal/doctor"
	"utrust-agent/internal/reader"
	"utrust-agent/internal/sim/recording"
	"utrust-agent/internal/testkit/released"
)

// The exit statuses, and the JSON that has no type of its own, are held by testdata/released.txtar.

func TestReleasedCommandsAndFlags(t *testing.T) {
	released.Hold(t, "commands", describeCommand(new(app).root()))
}

func describeCommand(command *cobra.Command) []string {
	lines := []string{command.CommandPath()}
	command.Flags().VisitAll(func(flag *pflag.Flag) {
		lines = append(lines, fmt.Sprintf("%s --%s %s %q", command.CommandPath(), flag.Name, flag.Value.Type(),
			flag.DefValue))
		if flag.Shorthand != "" {
			lines = append(lines, fmt.Sprintf("%s -%s is --%s", command.CommandPath(), flag.Shorthand, flag.Name))
		}
	})
	for _, child := range command.Commands() {
		lines = append(lines, describeCommand(child)...)
	}
	return lines
}

func TestReleasedJSON(t *testing.T) {
	released.Hold(t, "command-json", slices.Concat(
		released.JSONFields[checkOutput]("check"),
		released.JSONFields[formats.Description]("decode"),
		released.JSONFields[[]demo.Result]("demo"),
		released.JSONFields[[]doctor.Finding]("doctor"),
		released.JSONFields[recording.Recording]("capture"),
		released.JSONFields[learnOutput]("learn"),
		released.JSONFields[[]reader.Summary]("readers"),
		released.JSONFields[sendOutput]("send"),
		released.JSONFields[serviceStatus]("status"),
		released.JSONFields[[]tryOutput]("try"),
		released.JSONFields[watchOutput]("watch"),
	))
}
