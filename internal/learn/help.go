package learn

import (
	"errors"
	"fmt"
	"strings"

	"utrust-agent/formats"
)

// Help gives the likely cause of repeated misses. The events that help are Export, Unlock and GiveUp.
// Another badge or number is still taken.
type Help struct {
	Title, Detail string
}

const (
	missesForHelp = 2
	// listTapsForHelp ends the wait for badges that might be in a list by luck.
	listTapsForHelp = 8
)

func (c *Conversation) help() *Help {
	switch {
	case c.State == AskCorrection:
		// A number that is nearly right is probably a typing mistake, and gets one more badge.
		if misses := len(c.Missed); misses > missesForHelp || (misses == missesForHelp && c.Mistake.Meant == "") {
			return &Help{"These numbers are not on the badges", fmt.Sprintf("No rule gives the numbers of these %d badges. "+
				"They are probably kept only in your system, as staff numbers are.", misses)}
		}
	case c.State == AskListedBadge && c.List.Err != nil:
		if taps := c.List.taps; taps >= listTapsForHelp ||
			(taps >= missesForHelp && !errors.Is(c.List.Err, formats.ErrLuck)) {
			return &Help{"None of these badges is in this file", describeList(c.List.export)}
		}
	}
	return nil
}

func describeList(e Export) string {
	const mostNamed = 12
	var names []string
	for _, column := range e.List.Columns[:min(len(e.List.Columns), mostNamed)] {
		names = append(names, fmt.Sprintf("%.40q", column.Name))
	}
	if more := len(e.List.Columns) - len(names); more > 0 {
		names = append(names, fmt.Sprintf("and %d more", more))
	}
	return fmt.Sprintf("It has %d rows, and the columns %s. None of them was found to hold the badges' own numbers.",
		e.List.Rows, strings.Join(names, ", "))
}

// GiveUp says that the person has nothing that Help asks for.
type GiveUp struct{}

func (GiveUp) apply(c *Conversation, _ *formats.Rules) error {
	if c.Help == nil {
		return errors.New("nothing has failed yet: tap a badge, and give its number")
	}
	c.giveUp("a reader can only read what is on a badge, and nothing here leads from that to your numbers. " +
		"Ask whoever runs your system for an export with the card numbers, or for the badges' key")
	return nil
}

func (c *Conversation) giveUp(because string) {
	c.reset(Impossible)
	c.Because = because
}
