package main

import (
	"context"
	"errors"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"utrust-agent/internal/doctor"
	"utrust-agent/internal/reader"
)

func (a *app) doctorCommand() *cobra.Command {
	var fix, capture bool
	var output, part string
	command := a.withJSON(a.withConfig(&cobra.Command{
		Use: "doctor", Short: "Check everything from USB to keyboard, and name the cures", Args: cobra.NoArgs,
		Long: "The status is 1 if anything keeps taps from being typed. --fix keeps a backup of each file that it changes, and is safe to repeat.",
		RunE: func(command *cobra.Command, _ []string) error {
			if err := atMostOne(command, "fix", "capture"); err != nil {
				return err
			}
			if capture {
				return a.capture(command.Context(), part, output)
			}
			d := doctor.New(a.pcsc, a.configPath)
			var fixErr error
			if fix {
				var done []string
				done, fixErr = d.Fix()
				for _, did := range done {
					a.tell("fixed: %s", did)
				}
			}
			findings := d.Examine()
			if err := a.printFindings(findings); err != nil || fixErr != nil {
				return errors.Join(err, fixErr)
			}
			if !fix && !a.json && slices.ContainsFunc(findings, func(f doctor.Finding) bool { return f.Fixable }) {
				a.tell("\n`utrust-agent doctor --fix`, as an administrator, applies the cures marked *.")
			}
			if !doctor.Healthy(findings) {
				return errReported
			}
			return nil
		},
	}))
	command.Flags().BoolVar(&fix, "fix", false, "apply the cures")
	command.Flags().BoolVar(&capture, "capture", false, "record what a real reader answers, for a report")
	command.Flags().StringVarP(&output, "output", "o", "utrust-capture.json", "the `FILE` that --capture writes")
	withReader(command, &part)
	return command
}

func (a *app) printFindings(findings []doctor.Finding) error {
	if a.json {
		return printJSON(a, findings)
	}
	var rows [][]string
	for _, f := range findings {
		rows = append(rows, []string{string(f.Grade), f.Check, f.Detail})
		if f.Cure != "" {
			rows = append(rows, []string{"", map[bool]string{true: "  cure *", false: "  cure"}[f.Fixable], f.Cure})
		}
	}
	return a.printTable(rows)
}

func (a *app) capture(ctx context.Context, part, output string) error {
	if _, err := os.Stat(output); err == nil {
		return usagef("%s exists already: name another file with --output", output)
	}
	return a.onBench(ctx, part, []reader.Slot{reader.Contactless}, func(bench *reader.Bench, id reader.Identity) error {
		recorded, err := doctor.Capture(ctx, bench, id, a.prompter(ctx))
		if err == nil {
			err = recorded.Save(output)
		}
		if err == nil {
			a.tell("Written to %s. `utrust-agent demo --replay %[1]s` shows what the agent makes of it.", output)
		}
		return err
	})
}
