package main

import (
	"runtime"

	"github.com/spf13/cobra"
	"github.com/spf13/cobra/doc"

	"utrust-agent/internal/version"
)

func (a *app) versionCommand() *cobra.Command {
	return a.withJSON(&cobra.Command{
		Use: "version", Short: "Print the version", Args: cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error {
			if a.json {
				return printJSON(a, map[string]string{"version": version.String(), "os": runtime.GOOS, "arch": runtime.GOARCH})
			}
			a.print("utrust-agent %s %s/%s", version.String(), runtime.GOOS, runtime.GOARCH)
			return nil
		},
	})
}

func (a *app) manualCommand() *cobra.Command {
	return &cobra.Command{
		Use: "man FOLDER", Short: "Write the manual pages, for packages", Hidden: true, Args: cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, arguments []string) error {
			command.Root().DisableAutoGenTag = true
			return doc.GenManTree(command.Root(), &doc.GenManHeader{Section: "1", Source: "utrust-agent " + version.String()}, arguments[0])
		},
	}
}
