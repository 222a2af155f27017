package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"
	"github.com/spf13/cobra/doc"

	"utrust-agent/internal/helper/desktop"
	"utrust-agent/internal/helper/icon"
	"utrust-agent/internal/install"
	"utrust-agent/internal/sys/version"
)

// These commands are hidden. They serve the building and installing of packages.

func (a *app) manualCommand() *cobra.Command {
	return &cobra.Command{
		Use: "man FOLDER", Short: "Write the manual pages, for packages", Hidden: true, Args: cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, arguments []string) error {
			command.Root().DisableAutoGenTag = true
			if err := doc.GenManTree(command.Root(), &doc.GenManHeader{Source: "utrust-agent " + version.String()},
				arguments[0]); err != nil {
				return fmt.Errorf("%w: name a folder that exists, and that you may write to", err)
			}
			return nil
		},
	}
}

func iconsCommand() *cobra.Command {
	return &cobra.Command{
		Use: "icons FOLDER", Short: "Write the icon, for packages", Hidden: true, Args: cobra.ExactArgs(1),
		RunE: func(_ *cobra.Command, arguments []string) error {
			return errors.Join(
				os.WriteFile(filepath.Join(arguments[0], "utrust-agent.ico"), icon.Plain.ICO(16, 24, 32, 48, 256), 0o644),
				os.WriteFile(filepath.Join(arguments[0], "utrust-agent.png"), icon.Plain.PNG(256), 0o644))
		},
	}
}

const installedText = "The badge reader's program is installed, and running.\n\n" +
	"Next, plug the reader in, and open Badge reader set-up. It is in the Start menu.\n\nOpen it now?"

func (a *app) upgradeCommand() *cobra.Command {
	var configFile string
	step := func(name string, action func() error) *cobra.Command {
		return &cobra.Command{Use: name, Args: cobra.NoArgs, RunE: func(*cobra.Command, []string) error { return action() }}
	}
	command := parent("upgrade", "The steps that the Windows package takes",
		step("check", func() error { return install.CheckUpgrade(configFile) }),
		step("prepare", func() error { return install.PrepareUpgrade(configFile) }),
		step("install", func() error { return install.ApplyUpgrade(configFile) }),
		&cobra.Command{Use: "done", Args: cobra.NoArgs, RunE: func(command *cobra.Command, _ []string) error {
			if !desktop.Ask("Badge reader", installedText) {
				return nil
			}
			return a.setUpAndTell(command.Context(), setupFlags{fromMenu: true})
		}},
		step("halt", install.HaltUpgrade), step("undo", install.UndoUpgrade), step("keep", install.KeepService),
		step("finish", install.FinishUpgrade))
	command.PersistentFlags().StringVar(&configFile, "config", "", "the `FILE` that will be installed")
	command.Hidden = true
	return command
}
