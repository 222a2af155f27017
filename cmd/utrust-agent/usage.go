package main

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"utrust-agent/internal/install"
	"utrust-agent/internal/sys/suggest"
)

// explainMistakes has every command answer a wrong command line in our own words, with the next step.
func explainMistakes(root *cobra.Command) {
	root.InitDefaultCompletionCmd()
	root.SetFlagErrorFunc(explainFlag)
	explainHelpTopics(root)
	for _, command := range descendants(root) {
		if accepts := command.Args; accepts != nil {
			command.Args = func(command *cobra.Command, arguments []string) error {
				if accepts(command, arguments) != nil {
					return explainArguments(command, arguments)
				}
				return nil
			}
		}
	}
}

// descendants includes the command itself.
func descendants(command *cobra.Command) []*cobra.Command {
	all := []*cobra.Command{command}
	for _, child := range command.Commands() {
		all = append(all, descendants(child)...)
	}
	return all
}

// shortName is the command without the program's name.
func shortName(command *cobra.Command) string {
	return strings.TrimPrefix(command.CommandPath(), command.Root().Name()+" ")
}

// showHow is the next step for a command that was called wrongly.
func showHow(command *cobra.Command) string {
	if example, _, _ := strings.Cut(strings.TrimSpace(command.Example), "\n"); example != "" {
		return fmt.Sprintf("write it as in `%s`, or see `%s --help`", example, command.CommandPath())
	}
	return fmt.Sprintf("see `%s --help`", command.CommandPath())
}

// explainArguments returns the error for wrong arguments. It does not repeat them, since one may be a card's key.
func explainArguments(command *cobra.Command, arguments []string) error {
	_, wanted, takesAny := strings.Cut(command.Use, " ")
	switch {
	case command.HasSubCommands():
		return unknownCommand(command, arguments[0])
	case !takesAny && strings.HasSuffix(arguments[0], ".toml") && command.Flags().Lookup("config") != nil:
		return usagef("%s takes the file as an option: write `%s --config %.200s`", shortName(command),
			command.CommandPath(), arguments[0])
	case !takesAny:
		return usagef("%s takes only options, which begin with --: %s", shortName(command), showHow(command))
	case len(arguments) < len(strings.Fields(wanted)):
		return usagef("%s needs %s: %s", shortName(command), strings.TrimSuffix(wanted, "..."), showHow(command))
	}
	return usagef("%s takes only %s: put quotes round a value with spaces, and %s", shortName(command), wanted,
		showHow(command))
}

// otherWords are what people try for a command that has another name.
var otherWords = map[string]string{
	"list": "readers", "ls": "readers", "test": "try", "config": "setup", "log": "status",
}

// unknownCommand suggests one of this command's own that is spelt nearly so, or any other of just that name, such as
// "install".
func unknownCommand(parent *cobra.Command, word string) error {
	var names []string
	for _, child := range parent.Commands() {
		names = append(names, child.Name())
	}
	all := descendants(parent.Root())[1:]
	meant := func(path string) error { return usagef("unknown command %.64q: did you mean `%s`?", word, path) }
	if at := slices.IndexFunc(all, func(c *cobra.Command) bool { return c.Name() == word }); at >= 0 {
		return meant(all[at].CommandPath())
	}
	if near := cmp.Or(otherWords[word], suggest.Closest(word, names)); slices.Contains(names, near) {
		return meant(parent.CommandPath() + " " + near)
	}
	return usagef("unknown command %.64q: `%s --help` lists them", word, parent.CommandPath())
}

// explainHelpTopics has `help templates` say where that is, in place of the general help.
func explainHelpTopics(root *cobra.Command) {
	root.InitDefaultHelpCmd()
	help, _, _ := root.Find([]string{"help"}) // it has just been added
	general := help.Run
	help.Run = nil
	help.RunE = func(command *cobra.Command, topics []string) error {
		if found, _, _ := root.Find(topics); len(topics) > 0 && found == root {
			_, err := fmt.Fprintf(root.OutOrStdout(),
				"%.64q is no command. Templates, rules and the configuration are in the manual: %s\n", topics[0],
				install.ManualPlace())
			return err
		}
		general(command, topics)
		return nil
	}
}

func explainFlag(command *cobra.Command, err error) error {
	if words := command.Flags().Args(); command.HasSubCommands() && len(words) > 0 {
		return unknownCommand(command, words[0])
	}
	if unknown, is := errors.AsType[*pflag.NotExistError](err); is {
		return unknownFlag(command, unknown)
	}
	if missing, is := errors.AsType[*pflag.ValueRequiredError](err); is {
		what, _ := pflag.UnquoteUsage(missing.GetFlag())
		return usagef("--%s needs a value: write --%[1]s %s", missing.GetFlag().Name, what)
	}
	if invalid, is := errors.AsType[*pflag.InvalidValueError](err); is {
		return usagef("--%s cannot be %.64q: %s", invalid.GetFlag().Name, invalid.GetValue(),
			valueAdvice[invalid.GetFlag().Value.Type()])
	}
	return usagef("an option is written wrongly: begin each with two dashes, and %s", showHow(command))
}

var valueAdvice = map[string]string{
	"bool": "it takes no value, so leave that out", "int": "give a whole number",
	"int32": "give a whole number from -2147483648 to 2147483647",
	"uint8": "give a number from 0 to 255", "uint16": "give a number from 0 to 65535",
	"uint32":      "give a number from 0 to 4294967295",
	"stringSlice": "give names with commas between them",
}

func unknownFlag(command *cobra.Command, unknown *pflag.NotExistError) error {
	written := "--" + unknown.GetSpecifiedName()
	if letters := unknown.GetSpecifiedShortnames(); letters != "" {
		written = "-" + letters
	}
	var names []string
	command.Flags().VisitAll(func(flag *pflag.Flag) { names = append(names, "--"+flag.Name) })
	if meant := suggest.Closest(written, names); meant != "" {
		return usagef("unknown flag %.64s for %s: did you mean %s?", written, shortName(command), meant)
	}
	return usagef("unknown flag %.64s for %s: `%s --help` lists them", written, shortName(command), command.CommandPath())
}

// atMostOne refuses options that exclude each other.
func atMostOne(command *cobra.Command, names ...string) error {
	given := slices.DeleteFunc(slices.Clone(names), func(name string) bool { return !command.Flags().Changed(name) })
	if len(given) > 1 {
		return usagef("--%s and --%s do not go together: leave one of them out", given[0], given[1])
	}
	return nil
}
