package main

import (
	"context"
	"errors"
	"strings"

	"github.com/spf13/cobra"

	"utrust-agent/formats"
	"utrust-agent/internal/card"
	"utrust-agent/internal/config"
	"utrust-agent/internal/safefile"
)

type learnt struct {
	Config   string   `json:"config"`
	Template string   `json:"template"`
	Sure     bool     `json:"sure"`
	Rivals   []string `json:"rivals"`
	Advice   []string `json:"advice"`
}

func (a *app) learnCommand() *cobra.Command {
	var given []string
	var write bool
	var ending string
	command := a.withJSON(a.withConfig(&cobra.Command{
		Use: "learn", Short: "Find the rule that gives the number your system shows", Args: cobra.NoArgs,
		Long: describeCards("Asks for taps and for the numbers that they should type, or takes those as --sample, and prints a configuration.\n" +
			"With --write, the rule is added to the configuration file, and the old file is kept beside it."),
		Example: "  sudo utrust-agent learn --write\n  utrust-agent learn --sample iso14443a:26DEFAE7=0652147431",
		RunE: func(command *cobra.Command, _ []string) error {
			var end formats.Ending
			if err := end.UnmarshalText([]byte(ending)); err != nil {
				return usageError{err}
			}
			c, document, err := a.openForLearning(write)
			if err != nil {
				return err
			}
			samples, err := parseSamples(given)
			if err == nil && len(samples) == 0 {
				samples, err = a.askForSamples(command.Context(), c)
			}
			if err != nil {
				return err
			}
			return a.teach(c, document, samples, end)
		},
	}))
	command.Flags().StringArrayVar(&given, "sample", nil, "a card and its number, as `CARD=TEXT`; repeat it for more cards")
	command.Flags().BoolVar(&write, "write", false, "save the rule in the configuration file")
	command.Flags().StringVar(&ending, "end", "enter", "the `KEY` after the number: enter, tab or none")
	return command
}

// openForLearning finds out before the first tap whether the result could be saved.
func (a *app) openForLearning(write bool) (*config.Config, *config.Document, error) {
	if !write {
		c, err := a.siteConfig()
		return c, nil, err
	}
	path := config.PathOr(a.configPath)
	if err := safefile.Writable(path); err != nil {
		return nil, nil, errors.New("cannot save " + path + ": " + config.AdminCure + ", or name another file with --config")
	}
	document, err := config.Open(path)
	if err != nil {
		return nil, nil, err
	}
	c, err := document.Config()
	return c, document, err
}

func parseSamples(given []string) (samples []formats.Sample, _ error) {
	for _, sample := range given {
		cardText, text, _ := strings.Cut(sample, "=")
		if strings.TrimSpace(text) == "" {
			return nil, usagef("the sample %.80q has no number: write CARD=TEXT, as in iso14443a:26DEFAE7=0652147431", sample)
		}
		c, err := card.Parse(cardText)
		if err != nil {
			return nil, usageError{err}
		}
		samples = append(samples, formats.Sample{Card: c, Text: text})
	}
	return samples, nil
}

func (a *app) teach(c *config.Config, document *config.Document, samples []formats.Sample, end formats.Ending) error {
	lesson, err := c.Rules.Learn(samples)
	if err != nil {
		return err
	}
	rule := end.Finish(lesson.Rule)
	result := learnt{Config: c.Standalone(rule), Template: rule.Template(), Sure: lesson.Sure(), Rivals: []string{}, Advice: lesson.Advice()}
	for _, rival := range lesson.Rivals {
		result.Rivals = append(result.Rivals, ruleLine(rival))
	}
	if a.json {
		err = printJSON(a, result)
	} else {
		a.print("%s", strings.TrimSpace(result.Config))
		a.advise(lesson)
	}
	if document == nil || err != nil {
		return err
	}
	if err := document.PutRule(rule, samples); err != nil {
		return err
	}
	backup, err := document.Save()
	if err == nil {
		a.tell("The rule is saved in %s, whose other rules still apply.", config.PathOr(a.configPath))
	}
	if backup != "" {
		a.tell("The old file is %s.", backup)
	}
	return err
}

func (a *app) advise(lesson formats.Lesson) {
	for i, advice := range lesson.Advice() {
		a.tell("%s", advice)
		for j := 0; i == 0 && j < len(lesson.Rivals); j++ {
			a.tell("  also fits: %s", ruleLine(lesson.Rivals[j]))
		}
	}
}

// askForSamples goes on until the rule is settled, or the person says that it will do.
func (a *app) askForSamples(ctx context.Context, c *config.Config) (samples []formats.Sample, _ error) {
	taps, stop, err := a.listen(ctx, c)
	if err != nil {
		return nil, err
	}
	defer stop()
	person := a.prompter(ctx)
	a.tell("Tap a card.")
	for {
		// Once there is a rule, Enter accepts it.
		var enter <-chan string
		if len(samples) > 0 {
			enter = person.lines
		}
		select {
		case <-enter:
			return samples, nil
		case tap, open := <-taps:
			if !open {
				return nil, errStoppedListening(ctx)
			}
			if !tap.Readable() {
				a.tell("That card was not read: %s", tap.Refusal)
				continue
			}
			text, err := person.Ask("Read a " + string(tap.Credential.Kinds.Narrowest()) + " card. Which number should it type?")
			if err != nil {
				return nil, err
			}
			more := append(samples, formats.Sample{Card: &tap.Credential, Text: text})
			lesson, err := c.Rules.Learn(more)
			if err != nil {
				a.tell("%v.\nTap it again, or another card.", err)
				continue
			}
			samples = more
			if lesson.Sure() {
				return samples, nil
			}
			a.tell("That fits %s, but other rules may fit too.\nTap another card, or press Enter to take this one.", ruleLine(lesson.Rule))
		}
	}
}
