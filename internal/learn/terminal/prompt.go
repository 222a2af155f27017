package terminal

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
)

// Prompter asks the person at the terminal. It reads on a goroutine, so that Ctrl-C ends a question.
type Prompter struct {
	ctx   context.Context
	out   io.Writer
	lines chan string
}

// NewPrompter returns a Prompter whose questions fail once ctx ends.
func NewPrompter(ctx context.Context, in io.Reader, out io.Writer) *Prompter {
	p := &Prompter{ctx, out, make(chan string)}
	go func() {
		defer close(p.lines)
		for input := bufio.NewScanner(in); input.Scan(); {
			p.lines <- strings.TrimSpace(input.Text())
		}
	}()
	return p
}

// Tell prints a line.
func (p *Prompter) Tell(text string) { _, _ = fmt.Fprintln(p.out, text) }

// Ask prints a question, and returns the next line without the spaces round it.
func (p *Prompter) Ask(question string) (string, error) {
	_, _ = fmt.Fprint(p.out, question+" ")
	select {
	case line, open := <-p.lines:
		if open {
			return line, nil
		}
	case <-p.ctx.Done():
	}
	p.Tell("")
	return "", errors.New("no answer came: run this in a terminal, and answer each question")
}

// Confirm asks a question, and takes anything but a yes for no.
func (p *Prompter) Confirm(question string) (bool, error) {
	answer, err := p.Ask(question + " [y/N]")
	return isYes(answer), err
}

func isYes(answer string) bool {
	return strings.EqualFold(answer, "y") || strings.EqualFold(answer, "yes")
}
