package main

import (
	"bufio"
	"encoding"
	"errors"
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"utrust-agent/internal/card"
	"utrust-agent/internal/sys/textfile"
)

// lateFlag keeps its text until the command runs.
type lateFlag struct {
	name, kind string
	text       *string
	take       func(text string) error
}

func (*lateFlag) String() string { return "" }
func (l *lateFlag) Type() string { return l.kind }

func (l *lateFlag) Set(text string) error {
	l.text = &text
	return nil
}

func (f *cardFlags) late(command *cobra.Command, name, kind, help string, take func(string) error) {
	flag := &lateFlag{name: name, kind: kind, take: take}
	f.given = append(f.given, flag)
	command.Flags().Var(flag, name, help)
}

func (f *cardFlags) readGiven() error {
	for _, flag := range f.given {
		if flag.text == nil {
			continue
		}
		if err := flag.take(*flag.text); err != nil {
			return fmt.Errorf("--%s: %w", flag.name, err)
		}
	}
	return nil
}

func into(value encoding.TextUnmarshaler) func(string) error {
	return func(text string) error { return value.UnmarshalText([]byte(text)) }
}

func intoNumber(number **int) func(string) error {
	return func(text string) error {
		parsed, err := strconv.Atoi(text)
		if err != nil {
			return errors.New("this takes a whole number: write one from 0 up")
		}
		*number = &parsed
		return nil
	}
}

func (f *cardFlags) hex(command *cobra.Command, value *card.Hex, name, help string) {
	f.late(command, name, "HEX", help, into(value))
}

const secretsHelp = "Any key may be given as @FILE, or as - to be asked for it, so that it stays off the command line."

func (f *cardFlags) secret(command *cobra.Command, value *card.Hex, name, help string) {
	f.late(command, name, "HEX", help, func(text string) (err error) {
		if path, inFile := strings.CutPrefix(text, "@"); inFile {
			text, err = readKeyFile(path)
		} else if text == "-" {
			text, err = askForKey(name)
		}
		if err != nil {
			return err
		}
		return value.UnmarshalText([]byte(strings.TrimSpace(text)))
	})
}

// readKeyFile reads a key given as @FILE. Its errors do not name the file, in case the key itself was put after the @.
func readKeyFile(path string) (string, error) {
	const longest = 1024
	var content []byte
	file, err := os.Open(path)
	if err == nil {
		content, err = io.ReadAll(io.LimitReader(file, longest))
		_ = file.Close() // it was only read
	}
	if err != nil {
		return "", fmt.Errorf("its file cannot be read (%w): check the name after the @", errors.Unwrap(err))
	}
	text, _, err := textfile.Decode(content)
	return text, err
}

var standardInput = bufio.NewReader(os.Stdin)

func askForKey(name string) (string, error) {
	terminal := int(os.Stdin.Fd())
	if !term.IsTerminal(terminal) {
		line, _ := standardInput.ReadString('\n') // the last line may lack its end, and an empty key is refused
		return line, nil
	}
	_, _ = fmt.Fprintf(os.Stderr, "%s, in hex (it is not shown): ", name)
	key, err := term.ReadPassword(terminal)
	_, _ = fmt.Fprintln(os.Stderr)
	return string(key), err
}

// addForFiles adds what a rule's read has for a DESFire's file, but for the key.
func (f *cardFlags) addForFiles(command *cobra.Command) {
	flags := command.Flags()
	m := &f.memory
	f.late(command, "content", "KIND", "a known kind of DESFire file: identiv-ts or an10957", into(&m.Content))
	f.late(command, "application", "HEX", "a DESFire's application, most significant byte first", into(&m.Application))
	f.late(command, "file", "NUMBER", "the file in that application", intoNumber(&m.File))
	f.late(command, "key-number", "NUMBER", "which of the application's keys --key is", intoNumber(&m.KeyNumber))
	f.late(command, "cipher", "NAME", "aes (default), aes-ev2, 3des or legacy", into(&m.Cipher))
	f.late(command, "protection", "NAME", "full (default with a key), mac or plain", into(&m.Protection))
	f.late(command, "diversify", "INPUT", "AN10922's input: hex, and {uid}", func(text string) error {
		m.Diversify = &text
		return nil
	})
	f.secret(command, &m.UIDKey, "uid-key", "the key that reveals the true UID behind a random one")
	f.secret(command, &m.SignatureKey, "signature-key", "the key of an AN10957 signature (default: --key)")
	flags.IntVar(&m.UIDKeyNumber, "uid-key-number", 0, "the `NUMBER` of that key")
	flags.IntVar(&m.Offset, "offset", 0, "the first `BYTE` of the file to read")
	flags.IntVar(&m.Length, "length", 0, "how many `BYTES` (default: one block, or the rest of a file)")
	flags.IntVar(&m.BitCount, "bit-count", 0, "the data holds this `NUMBER` of access-control bits")
	flags.IntVar(&m.BitOffset, "bit-offset", 0, "they begin at this `BIT`")
}
