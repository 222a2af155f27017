package main

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"utrust-agent/internal/card"
	"utrust-agent/internal/reader"
)

type sendOutput struct {
	Command card.Hex `json:"command"`
	Data    card.Hex `json:"data"`
	Status  string   `json:"status,omitempty"`
	Meaning string   `json:"meaning,omitempty"`
}

func (a *app) sendCommand() *cobra.Command {
	var part string
	var escape bool
	command := a.withJSON(&cobra.Command{
		Use: "send HEX...", Short: "Send raw APDUs or escapes", Args: cobra.MinimumNArgs(1),
		Long: "Sends each argument as one command, on one connection, and explains the status. " +
			"It stops at the first failure.\n" +
			"Nothing is checked: a wrong command can ruin a card.",
		Example: "  utrust-agent send 'FF CA 00 00 00'\n  utrust-agent send --escape 1E",
		RunE: func(command *cobra.Command, arguments []string) error {
			commands, err := parseCommands(arguments)
			if err != nil {
				return err
			}
			return a.withClient(command.Context(), part, []reader.Slot{reader.Contactless},
				func(readers *reader.Client, id reader.Identity) error {
					return a.sendAll(command.Context(), readers, id, commands, escape)
				})
		},
	})
	command.Flags().BoolVarP(&escape, "escape", "e", false, "send to the reader itself, and not to the card")
	return withReader(command, &part)
}

// parseCommands takes arguments of one byte each as one command whose quotes were left out.
func parseCommands(arguments []string) (commands []card.Hex, _ error) {
	var joined card.Hex
	for i, argument := range arguments {
		command, err := card.ParseHex(argument)
		if err != nil {
			return nil, usagef("argument %d: %w", i+1, err)
		}
		commands = append(commands, command)
		joined = append(joined, command...)
	}
	if len(joined) == len(commands) {
		return []card.Hex{joined}, nil
	}
	return commands, nil
}

func (a *app) sendAll(
	ctx context.Context, readers *reader.Client, id reader.Identity, commands []card.Hex, escape bool,
) (err error) {
	var link *reader.Link
	if escape {
		link, err = readers.ConnectReader(id)
	} else {
		link, err = readers.AwaitCard(ctx, id, a.askForCard)
	}
	if err != nil {
		return err
	}
	defer link.Close()
	for _, command := range commands {
		data, status, err := link.Raw(command, escape)
		if err != nil {
			return err
		}
		result := sendOutput{Command: command, Data: data}
		if status != 0 {
			result.Status = fmt.Sprintf("%04X", uint16(status))
			result.Meaning = status.Meaning()
		}
		if err := a.printSent(result); err != nil {
			return err
		}
		if status != 0 && !status.Succeeded() {
			return errReported
		}
	}
	return nil
}

func (a *app) printSent(result sendOutput) error {
	if a.json {
		return printJSONLine(a, result)
	}
	if len(result.Data) > 0 {
		a.print("% X", []byte(result.Data))
	}
	if result.Status != "" {
		a.print("%s: %s", result.Status, result.Meaning)
	}
	return nil
}

func (a *app) askForCard() { a.printErr("Lay a card on the reader.") }
