package learn

import (
	"errors"
	"slices"

	"utrust-agent/formats"
	"utrust-agent/internal/card"
	"utrust-agent/internal/config/sheet"
)

// Export gives a list in which to find the badges, in place of their numbers.
type Export struct {
	Name string
	List *sheet.List
}

func (e Export) apply(c *Conversation, rules *formats.Rules) error {
	*c = Conversation{State: AskListedBadge, Stop: c.Stop, Affixes: c.Affixes, Badge: c.Badge}
	c.List = &ListSearch{Name: e.Name, Search: sheet.Search{List: e.List, Rules: rules, Affixes: c.Affixes}}
	if c.Badge != nil {
		c.seekInList(c.Badge)
	}
	return nil
}

func (c *Conversation) seekInList(badge *card.Credential) {
	search := c.List.Search
	if slices.ContainsFunc(search.Cards, badge.SameAs) {
		c.hint(usedHint)
		return
	}
	search.Cards = append(slices.Clip(search.Cards), badge)
	c.runSearch(search)
}

func (c *Conversation) runSearch(search sheet.Search) {
	match, err := search.FindSkippingUnlisted(func(why error) {
		c.hint(capitalized(why.Error()) + ". That badge is left out.")
	})
	c.List = &ListSearch{Name: c.List.Name, Search: search, Err: err}
	choice, inSeveral := errors.AsType[*formats.ColumnChoice](err)
	switch {
	case err == nil:
		c.List.Match = &match
		c.State = AskHolders
	case inSeveral:
		c.List.Columns = choice.Names
		c.State = AskColumn
	default:
		c.State = AskListedBadge
	}
}

// Column names the list's column that should be typed.
type Column struct{ Name string }

func (e Column) apply(c *Conversation, _ *formats.Rules) error {
	if c.State != AskColumn {
		return errNoList
	}
	search := c.List.Search
	only, err := search.List.Only(e.Name)
	if err != nil {
		return err
	}
	search.List = only
	c.runSearch(search)
	return nil
}

// Holders confirms that the rows which were found are those of the badges' holders.
type Holders struct{}

func (Holders) apply(c *Conversation, _ *formats.Rules) error {
	if c.State != AskHolders {
		return errNoList
	}
	match := c.List.Match
	c.Badge = match.Samples[0].Card
	c.found(match.Lesson, match.Samples, Learnt)
	// The rest of the list has checked the rule, as a second badge would.
	if match.Settled() {
		c.State = Done
	}
	return nil
}
