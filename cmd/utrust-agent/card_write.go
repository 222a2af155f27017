package main

import (
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"utrust-agent/internal/card"
	"utrust-agent/internal/card/chip"
	"utrust-agent/internal/reader"
	"utrust-agent/internal/sys/suggest"
)

// writeFlags say what to write. Exactly one of writeActions is given.
type writeFlags struct {
	cardFlags
	irreversible bool

	data, password, readerKey card.Hex
	text, ndef, lock          string
	number                    uint32
	value, add                int32
	afi, dsfid                uint8
	decrement                 uint16
}

var (
	writeActions = []string{
		"hex", "text", "number", "ndef", "value", "add", "afi", "dsfid", "lock", "new-password", "decrement",
		"new-reader-key",
	}
	irreversibleActions = []string{"lock", "new-password", "decrement", "new-reader-key"}
	lockTargets         = []string{"block", "afi", "dsfid"}
)

func (a *app) cardWriteCommand() *cobra.Command {
	var f writeFlags
	command := &cobra.Command{
		Use: "write", Short: "Write to a card, and read it back", Args: cobra.NoArgs,
		Long: "Data goes to --block and on, with zeros to the end of the last block. " +
			"What cannot be undone needs --irreversible:\n" +
			"locks, one-time bits, sector trailers, passwords, counters and the reader key.\n" + secretsHelp,
		Example: "  utrust-agent card write --ndef 'Visitor 17'\n  utrust-agent card write --block 4 --text 100234",
		RunE: func(command *cobra.Command, _ []string) error {
			action, err := writeAction(command)
			if err != nil {
				return err
			}
			if err := f.check(action, command.Flags().Changed("block")); err != nil {
				return usageError{err}
			}
			return a.onCard(command, &f.cardFlags, func(session *reader.CardSession) error {
				done, err := f.write(session.Chip, action, command.Flags().Changed("sector"))
				if err == nil && a.json {
					return printJSON(a, map[string]string{"done": done})
				}
				if err == nil {
					a.printErr("%s", done)
				}
				return err
			})
		},
	}
	flags := command.Flags()
	f.hex(command, &f.data, "hex", "write these bytes")
	flags.StringVar(&f.text, "text", "", "write this `TEXT`, for {data|text}")
	flags.Uint32Var(&f.number, "number", 0, "write this `NUMBER` as four bytes, for {data|first 4|dec}")
	flags.StringVar(&f.ndef, "ndef", "", "write this `TEXT` as an NDEF record, for {ndef}")
	flags.Int32Var(&f.value, "value", 0, "make a MIFARE Classic block a value block that holds this `NUMBER`")
	flags.Int32Var(&f.add, "add", 0, "add this `NUMBER`, which may be negative, to a value block")
	flags.Uint8Var(&f.afi, "afi", 0, "set an ISO 15693 card's AFI to this `BYTE`")
	flags.Uint8Var(&f.dsfid, "dsfid", 0, "set an ISO 15693 card's DSFID to this `BYTE`")
	flags.StringVar(&f.lock, "lock", "", "lock an ISO 15693 card's `block, afi or dsfid`")
	f.secret(command, &f.password, "new-password", "set a my-d move's password")
	flags.Uint16Var(&f.decrement, "decrement", 0, "lower a my-d move's counter by this `NUMBER`")
	f.secret(command, &f.readerKey, "new-reader-key",
		"replace a 5501 F's AES key, given as --reader-key; any card must lie on the reader")
	flags.BoolVar(&f.irreversible, "irreversible", false, "allow what cannot be undone")
	return a.withJSON(f.cardFlags.add(command))
}

// writeAction returns the one flag that says what to write.
func writeAction(command *cobra.Command) (string, error) {
	at := slices.IndexFunc(writeActions, command.Flags().Changed)
	if at < 0 {
		return "", usagef("card write needs to know what to write, by --ndef, --text, --number, --hex or another option: %s",
			showHow(command))
	}
	return writeActions[at], atMostOne(command, writeActions...)
}

func (f *writeFlags) check(action string, hasBlock bool) error {
	switch {
	case slices.Contains(irreversibleActions, action) && !f.irreversible:
		return fmt.Errorf("--%s cannot be undone: add --irreversible if you mean it", action)
	case (action == "text" && f.text == "") || (action == "ndef" && f.ndef == ""):
		return fmt.Errorf("--%s is empty: give the text to write", action)
	case action == "lock" && f.lock == "block" && !hasBlock:
		return fmt.Errorf("--lock block does not say which: add --block")
	case action == "lock":
		return suggest.Into(&f.lock, "lock", []byte(f.lock), lockTargets...)
	}
	return nil
}

func (f *writeFlags) write(target *chip.Chip, action string, wholeSector bool) (done string, _ error) {
	const readBack = "Written, and read back."
	switch action {
	case "text":
		f.data = []byte(f.text)
	case "number":
		f.data = binary.BigEndian.AppendUint32(nil, f.number)
	case "ndef":
		return readBack, target.WriteText(&f.memory, f.ndef, f.irreversible)
	case "value":
		return readBack, target.SetValue(&f.memory, f.value)
	case "add":
		value, err := target.AddToValue(&f.memory, f.add)
		return fmt.Sprintf("The value is now %d.", value), err
	case "afi":
		return readBack, target.SetIdentifier(chip.AFI, f.afi)
	case "dsfid":
		return readBack, target.SetIdentifier(chip.DSFID, f.dsfid)
	case "lock":
		if f.lock == "block" {
			return "Locked, and read back.", target.LockBlock(f.memory.Block)
		}
		return "Locked.", target.LockIdentifier(map[string]chip.Identifier{"afi": chip.AFI, "dsfid": chip.DSFID}[f.lock])
	case "new-password":
		return "The new password works.", target.SetPassword(&f.memory, f.password)
	case "decrement":
		answer, err := target.DecrementCounter(&f.memory, f.decrement)
		return fmt.Sprintf("Done. The card answered %X.", answer), err
	case "new-reader-key":
		return "The new reader key works.", target.ChangeReaderKey(f.memory.ReaderKey, f.readerKey)
	}
	if wholeSector {
		return readBack, target.WriteSector(&f.memory, f.sector, f.data)
	}
	return readBack, target.WriteBlocks(&f.memory, f.data, f.irreversible)
}
