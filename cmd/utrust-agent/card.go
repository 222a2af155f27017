package main

import (
	"cmp"
	"errors"

	"github.com/spf13/cobra"

	"utrust-agent/internal/card"
	"utrust-agent/internal/card/chip"
	"utrust-agent/internal/reader"
)

// cardFlags are those that the card commands share.
type cardFlags struct {
	part   string
	memory card.Memory
	sector int
	// given are read once the command runs. The flag library would print a faulty value, which may be a key.
	given []*lateFlag
}

func (f *cardFlags) add(command *cobra.Command) *cobra.Command {
	flags := command.Flags()
	flags.IntVar(&f.memory.Block, "block", 4, "the first `BLOCK` or page")
	flags.IntVar(&f.sector, "sector", 0, "a whole MIFARE `SECTOR`, in place of blocks")
	f.secret(command, &f.memory.Key, "key", "the card's key (default for a MIFARE Classic: that of a new card)")
	flags.StringVar(&f.memory.KeyType, "key-type", "A", "which key that is: `A or B`")
	f.secret(command, &f.memory.ReaderKey, "reader-key", "a 5501 F's AES key, to load the card's key encrypted")
	f.secret(command, &f.memory.Password, "password", "a my-d move's password")
	f.hex(command, &f.memory.Service, "service", "a FeliCa service code (default 000B to read, 0009 to write)")
	f.hex(command, &f.memory.System, "system", "a FeliCa system code (default: the card's first)")
	return withReader(command, &f.part)
}

func (a *app) onCard(command *cobra.Command, f *cardFlags, work func(*reader.CardSession) error) error {
	if err := f.readGiven(); err != nil {
		return usageError{err}
	}
	if f.memory.IsDESFires() && !command.Flags().Changed("block") {
		f.memory.Block = 0
	}
	if !command.Flags().Changed("key-type") {
		f.memory.KeyType = ""
	}
	if err := cmp.Or(f.memory.Validate(), atMostOne(command, "block", "sector")); err != nil {
		return usageError{err}
	}
	return a.withClient(command.Context(), f.part, []reader.Slot{reader.Contactless},
		func(readers *reader.Client, id reader.Identity) error {
			link, err := readers.AwaitCard(command.Context(), id, a.askForCard)
			if err != nil {
				return err
			}
			defer link.Close()
			session, err := reader.OpenCard(link)
			if err == nil {
				err = session.Open()
			}
			if err == nil {
				err = work(session)
			}
			if errors.Is(err, chip.ErrPermanent) {
				return usageError{err}
			}
			return chip.WithNextStep(err)
		})
}

func (a *app) cardCommand() *cobra.Command {
	return parent("card", "Look at, read and write a card", a.cardInfoCommand(), a.cardReadCommand(), a.cardWriteCommand())
}
