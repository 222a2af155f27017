package main

import (
	"cmp"
	"fmt"

	"github.com/spf13/cobra"

	"utrust-agent/formats"
	"utrust-agent/internal/card"
	"utrust-agent/internal/config"
	"utrust-agent/internal/reader"
)

func (a *app) cardInfoCommand() *cobra.Command {
	var f cardFlags
	command := a.withJSON(a.withConfig(&cobra.Command{
		Use: "info", Short: "Show what the card on the reader is", Args: cobra.NoArgs,
		Long: "A DESFire's file is opened with the keys of the configuration's rules, or with those given here.\n" +
			secretsHelp,
		Example: "  utrust-agent card info\n  utrust-agent card info --content identiv-ts --key -",
		RunE: func(command *cobra.Command, _ []string) error {
			rules := config.Builtin().Rules
			c, err := a.siteConfig()
			if err == nil {
				rules = c.Rules
			} else if a.configPath != "" { // a fault in the usual file is no reason not to look at a card
				return err
			}
			return a.onCard(command, &f, func(session *reader.CardSession) error {
				fileErr := f.openFile(rules, session)
				facts, err := session.Describe()
				if err != nil {
					return err
				}
				if fileErr != nil {
					facts.Add("file_error", fileErr.Error())
				}
				return a.printFacts(append(facts, numberFacts(rules.Numbers(&session.Credential))...))
			})
		},
	}))
	f.secret(command, &f.memory.Key, "key", "the key of a DESFire's file")
	f.addForFiles(command)
	return withReader(command, &f.part)
}

// openFile reads the file that the flags name, or else the one that a tap would.
func (f *cardFlags) openFile(rules *formats.Rules, session *reader.CardSession) (failure error) {
	if f.memory.IsFile() {
		return session.Read(card.Need{Part: card.PartFile, Memory: &f.memory})
	}
	if !session.Credential.Kinds.Is(card.ISO14443Part4) {
		return nil
	}
	_, _ = rules.Decide(&session.Credential, func(need card.Need) error { // only what it reads is of use here
		err := session.Read(need)
		if need.Part == card.PartFile {
			failure = err
		}
		return err
	})
	return failure
}

// numberFacts gives a facility and a number only where one format fits, and else each format's reading.
func numberFacts(readings []formats.Numbers) (facts card.Facts) {
	if len(readings) == 1 {
		facts.Add("format", readings[0].Format)
		facts.Add("facility", readings[0].Facility)
		facts.Add("number", readings[0].Number)
		return facts
	}
	for _, reading := range readings {
		facts.Add("as_"+reading.Format,
			fmt.Sprintf("facility %s, number %s", cmp.Or(reading.Facility, "none"), reading.Number))
	}
	return facts
}
