package main

import (
	"cmp"
	"errors"
	"fmt"
	"strconv"

	"github.com/spf13/cobra"

	"utrust-agent/formats"
	"utrust-agent/internal/card"
	"utrust-agent/internal/chip"
	"utrust-agent/internal/config"
	"utrust-agent/internal/logs"
	"utrust-agent/internal/reader"
)

// hexFlag is bytes on the command line. A fault is kept for later, as the flag library would print the value, a key.
type hexFlag struct {
	into  *card.Hex
	fault *error
}

func (hexFlag) String() string { return "" }
func (hexFlag) Type() string   { return "HEX" }

func (h hexFlag) Set(text string) error {
	*h.fault = cmp.Or(*h.fault, h.into.UnmarshalText([]byte(text)))
	return nil
}

// cardFlags are those that the card commands share.
type cardFlags struct {
	part   string
	memory card.Memory
	sector int
	fault  error
}

func (f *cardFlags) hex(command *cobra.Command, into *card.Hex, name, help string) {
	command.Flags().Var(hexFlag{into, &f.fault}, name, help)
}

func (f *cardFlags) add(command *cobra.Command) *cobra.Command {
	flags := command.Flags()
	flags.IntVar(&f.memory.Block, "block", 4, "the first `BLOCK` or page")
	flags.IntVar(&f.sector, "sector", 0, "a whole MIFARE `SECTOR`, in place of blocks")
	f.hex(command, &f.memory.Key, "key", "a MIFARE Classic's key (default: that of a new card)")
	flags.StringVar(&f.memory.KeyType, "key-type", "A", "which key that is: `A or B`")
	f.hex(command, &f.memory.ReaderKey, "reader-key", "a 5501 F's AES key, to load the card's key encrypted")
	f.hex(command, &f.memory.Password, "password", "a my-d move's password")
	f.hex(command, &f.memory.Service, "service", "a FeliCa service code (default 000B to read, 0009 to write)")
	f.hex(command, &f.memory.System, "system", "a FeliCa system code (default: the card's first)")
	return withReader(command, &f.part)
}

func (a *app) onCard(command *cobra.Command, f *cardFlags, work func(*reader.Encounter) error) error {
	if err := cmp.Or(f.fault, f.memory.Validate(), atMostOne(command, "block", "sector")); err != nil {
		return usageError{err}
	}
	return a.onBench(command.Context(), f.part, []reader.Slot{reader.Contactless}, func(bench *reader.Bench, id reader.Identity) error {
		link, err := bench.AwaitCard(command.Context(), id, a.askForCard)
		if err != nil {
			return err
		}
		defer link.Close()
		encounter, err := reader.Meet(link)
		if err == nil {
			err = encounter.Open()
		}
		if err == nil {
			err = work(encounter)
		}
		if errors.Is(err, chip.ErrPermanent) {
			return usageError{err}
		}
		return chip.WithNextStep(err)
	})
}

func (a *app) cardCommand() *cobra.Command {
	var f cardFlags
	info := a.withJSON(&cobra.Command{
		Use: "info", Short: "Show what the card on the reader is", Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			return a.onCard(command, &f, func(encounter *reader.Encounter) error {
				facts, err := encounter.Describe()
				if err != nil {
					return err
				}
				rules := config.Builtin().Rules
				if c, err := a.siteConfig(); err == nil { // a faulty file is no reason not to look at a card
					rules = c.Rules
				}
				return a.printFacts(append(facts, numberFacts(rules.Numbers(&encounter.Credential))...))
			})
		},
	})
	return parent("card", "Look at, read and write a card", withReader(info, &f.part), a.cardReadCommand(), a.cardWriteCommand())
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
		facts.Add("as_"+reading.Format, fmt.Sprintf("facility %s, number %s", cmp.Or(reading.Facility, "none"), reading.Number))
	}
	return facts
}

func (a *app) cardReadCommand() *cobra.Command {
	var f cardFlags
	var ndef, value, trailer bool
	read := func(command *cobra.Command, encounter *reader.Encounter) (name, result string, err error) {
		switch {
		case ndef:
			err = encounter.Read(card.Need{Part: card.PartNDEF, Memory: &f.memory})
			return "ndef", encounter.Credential.NDEF, err
		case value:
			number, err := encounter.Chip.ReadValue(&f.memory)
			return "value", strconv.Itoa(int(number)), err
		case command.Flags().Changed("sector"):
			data, err := encounter.Chip.ReadSector(&f.memory, f.sector, trailer)
			return "data", card.Hex(data).String(), err
		}
		err = encounter.Read(card.Need{Part: card.PartData, Memory: &f.memory})
		return "data", encounter.Credential.Data.String(), err
	}
	command := a.withJSON(&cobra.Command{
		Use: "read", Short: "Read a card's memory, as a rule's read would", Args: cobra.NoArgs,
		Example: "  utrust-agent card read --block 4 --length 16 --key A0A1A2A3A4A5\n  utrust-agent card read --ndef",
		RunE: func(command *cobra.Command, _ []string) error {
			if err := atMostOne(command, "ndef", "value", "sector"); err != nil {
				return err
			}
			return a.onCard(command, &f, func(encounter *reader.Encounter) error {
				name, result, err := read(command, encounter)
				if err == nil {
					err = encounter.Confirm()
				}
				if err == nil && a.json {
					return printJSON(a, map[string]string{name: result})
				} else if err == nil {
					a.print("%s", logs.Printable(result))
				}
				return err
			})
		},
	})
	command.Flags().IntVar(&f.memory.Length, "length", 0, "how many `BYTES` (default: one block)")
	command.Flags().BoolVar(&ndef, "ndef", false, "read the first NDEF text or URI")
	command.Flags().BoolVar(&value, "value", false, "read a MIFARE Classic value block")
	command.Flags().BoolVar(&trailer, "trailer", false, "with --sector, include its trailer")
	return f.add(command)
}
