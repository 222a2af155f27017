package main

import (
	"runtime"

	"github.com/spf13/cobra"

	"utrust-agent/internal/sys/version"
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
