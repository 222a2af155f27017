// Package manpage writes a manual page for each command. Cobra's own generator would link a Markdown and a YAML
// library into the program, which cost each of its resident processes over half a megabyte.
package manpage

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// Edition is what the foot of each page says.
type Edition struct {
	Source string
	Date   time.Time
}

// WriteAll writes the pages of a command, and of those below it that are not hidden.
func WriteAll(folder string, command *cobra.Command, edition Edition) error {
	for _, child := range shownChildren(command) {
		if err := WriteAll(folder, child, edition); err != nil {
			return err
		}
	}
	return os.WriteFile(filepath.Join(folder, pageName(command)+".1"), []byte(render(command, edition)), 0o644)
}

func shownChildren(command *cobra.Command) []*cobra.Command {
	return slices.DeleteFunc(slices.Clone(command.Commands()), func(child *cobra.Command) bool { return !child.IsAvailableCommand() })
}

func pageName(command *cobra.Command) string {
	return strings.ReplaceAll(command.CommandPath(), " ", "-")
}

func render(command *cobra.Command, edition Edition) string {
	command.InitDefaultHelpFlag()
	var page strings.Builder
	fmt.Fprintf(&page, ".TH %q 1 %s %q\n.nh\n.ad l\n", strings.ToUpper(pageName(command)), edition.Date.Format(time.DateOnly), edition.Source)
	section := func(title, body string) {
		if body != "" {
			page.WriteString(".SH " + title + "\n" + body + "\n")
		}
	}
	section("NAME", literal(pageName(command)+" - "+command.Short))
	section("SYNOPSIS", bold(command.UseLine()))
	section("DESCRIPTION", paragraphs(cmp.Or(command.Long, command.Short)))
	section("OPTIONS", options(command))
	if command.Example != "" {
		section("EXAMPLE", ".EX\n"+literal(command.Example)+"\n.EE")
	}
	section("SEE ALSO", relatives(command))
	return page.String()
}

func paragraphs(text string) string {
	text = strings.ReplaceAll(text, "\n#### ", "\n") // Cobra's own help for completion has Markdown's headings
	return strings.ReplaceAll(literal(strings.TrimSpace(text)), "\n\n", "\n.PP\n")
}

func options(command *cobra.Command) string {
	var entries []string
	describe := func(flag *pflag.Flag) {
		if flag.Hidden {
			return
		}
		argument, usage := pflag.UnquoteUsage(flag)
		form := strings.TrimSpace("--" + flag.Name + " " + argument)
		if flag.Shorthand != "" {
			form = "-" + flag.Shorthand + ", " + form
		}
		if !slices.Contains([]string{"", "false", "0", "0s", "[]"}, flag.DefValue) {
			usage += " (default " + flag.DefValue + ")"
		}
		entries = append(entries, ".TP\n"+bold(form)+"\n"+literal(usage))
	}
	command.LocalFlags().VisitAll(describe)
	command.InheritedFlags().VisitAll(describe)
	return strings.Join(entries, "\n")
}

func relatives(command *cobra.Command) string {
	var references []string
	if command.HasParent() {
		references = append(references, bold(pageName(command.Parent()))+"(1)")
	}
	for _, child := range shownChildren(command) {
		references = append(references, bold(pageName(child))+"(1)")
	}
	return strings.Join(references, ",\n")
}

func bold(text string) string { return `\fB` + literal(text) + `\fP` }

// literal keeps roff from taking text for its own commands, and from making prettier what people will copy.
func literal(text string) string {
	escaped := strings.NewReplacer(`\`, `\e`, "-", `\-`, "'", `\(aq`, "`", `\(ga`, "\n.", "\n"+`\&.`).Replace("\n" + text)
	return strings.TrimPrefix(escaped, "\n")
}
