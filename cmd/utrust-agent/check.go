package main

import (
	"cmp"
	"errors"

	"github.com/spf13/cobra"

	"utrust-agent/internal/config"
)

type checked struct {
	File     string           `json:"file"`
	Valid    bool             `json:"valid"`
	Rules    int              `json:"rules"`
	Problems []config.Problem `json:"problems"`
	Warnings []config.Problem `json:"warnings"`
}

func (a *app) checkCommand() *cobra.Command {
	return a.withJSON(a.withConfig(&cobra.Command{
		Use: "check [FILE]", Short: "Check a configuration", Args: cobra.MaximumNArgs(1),
		Long: "Names each fault with its line, and makes the status 2. A rule that can never be reached is a warning.",
		RunE: func(_ *cobra.Command, arguments []string) error {
			path := cmp.Or(append(arguments, a.configPath)...)
			c, err := config.Load(path)
			result := checked{File: config.PathOr(path), Problems: []config.Problem{}, Warnings: []config.Problem{}}
			if fault, ok := errors.AsType[*config.Error](err); ok {
				result.Problems = fault.Problems
			} else {
				result.File = c.Path
				result.Valid = true
				result.Rules = len(c.Rule)
				result.Warnings = append(result.Warnings, c.Warnings...)
			}
			if a.json {
				return errors.Join(err, printJSON(a, result))
			}
			for _, warning := range result.Warnings {
				a.tell("utrust-agent: warning: %s: %s", result.File, warning)
			}
			if result.Valid {
				a.print("%s: ok, %s", cmp.Or(result.File, "the built-in configuration"), count(result.Rules, "rule"))
			}
			return err
		},
	}))
}
