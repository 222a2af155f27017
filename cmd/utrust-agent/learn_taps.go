package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"utrust-agent/formats"
	"utrust-agent/internal/card"
	"utrust-agent/internal/sys/logs"
)

// nextCard waits for a card that can be read. With orEnter, it returns none once the person presses Enter.
func (c *course) nextCard(orEnter bool) (*card.Credential, error) {
	var enter <-chan string
	if orEnter {
		enter = c.person.lines
	}
	for {
		select {
		case <-enter:
			return nil, nil
		case tap, open := <-c.taps:
			if !open {
				return nil, errStoppedListening(c.person.ctx)
			}
			if tap.Readable() {
				return &tap.Credential, nil
			}
			c.tell("That card was not read: %s", tap.Refusal)
		}
	}
}

// askForSamples goes on until the rule is sure, or the person says that it will do.
func (c *course) askForSamples() (taught, error) {
	var found taught
	c.tell("Tap a card.")
	for {
		// Enter accepts a rule only while it fits every sample.
		tapped, err := c.nextCard(found.Rule.Keys != nil)
		if tapped == nil {
			return found, err
		}
		text, err := c.person.Ask("Read a " + string(tapped.Kinds.Narrowest()) + " card. Which number should it type?")
		if err != nil {
			return taught{}, err
		}
		others := slices.DeleteFunc(found.samples, func(s formats.Sample) bool { return s.Card.SameAs(tapped) })
		if found, err = c.reconcile(append(others, formats.Sample{Card: tapped, Text: text})); err != nil {
			return taught{}, err
		}
		switch {
		case found.Rule.Keys == nil:
			c.tell("Tap another card.")
		case found.Sure():
			return found, nil
		default:
			c.tell("That fits %s.\n%s\nTap another card, or press Enter to take this rule.", ruleLine(found.Rule), strings.Join(found.Open, "\n"))
		}
	}
}

// reconcile has the person correct or drop samples until they fit a rule. It returns them without one where the
// person stands by a number, which another card may yet confirm.
func (c *course) reconcile(samples []formats.Sample) (taught, error) {
	for len(samples) > 0 {
		lesson, err := c.rules.LearnWith(samples, c.affixes)
		if err == nil {
			return taught{Lesson: lesson, samples: samples}, nil
		}
		c.tell("%s", logs.Printable(err.Error()))
		odd := len(samples) - 1
		meant := ""
		if doubt, known := errors.AsType[*formats.Doubt](err); known && doubt.Sample >= 0 {
			odd = doubt.Sample
			meant = doubt.Meant
		}
		question := fmt.Sprintf("Type the number of sample %d again, or press Enter to leave that card out.", odd+1)
		if meant != "" {
			question = fmt.Sprintf("Answer y for %s, or type the number of sample %d again, or press Enter to leave that card out.", meant, odd+1)
		}
		answer, err := c.person.Ask(question)
		switch {
		case err != nil:
			return taught{}, err
		case answer == "":
			samples = slices.Delete(samples, odd, odd+1)
		case answer == samples[odd].Text:
			return taught{samples: samples}, nil
		case meant != "" && isYes(answer):
			samples[odd].Text = meant
		default:
			samples[odd].Text = answer
		}
	}
	return taught{}, nil
}
