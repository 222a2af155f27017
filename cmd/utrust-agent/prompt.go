package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"os"
	"strings"
)

// prompter talks with the person at the terminal. It reads on a goroutine, so that Ctrl-C ends a question.
type prompter struct {
	app   *app
	ctx   context.Context
	lines chan string
}

func (a *app) prompter(ctx context.Context) prompter {
	p := prompter{a, ctx, make(chan string)}
	go func() {
		defer close(p.lines)
		for input := bufio.NewScanner(os.Stdin); input.Scan(); {
			p.lines <- strings.TrimSpace(input.Text())
		}
	}()
	return p
}

func (p prompter) Tell(text string) { p.app.tell("%s", text) }

func (p prompter) Ask(question string) (string, error) {
	_, _ = fmt.Fprint(p.app.errs, question+" ")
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

// agrees takes anything but a yes for no.
func (p prompter) agrees(question string) (bool, error) {
	answer, err := p.Ask(question + " [y/N]")
	return isYes(answer), err
}

func isYes(answer string) bool {
	return strings.EqualFold(answer, "y") || strings.EqualFold(answer, "yes")
}
