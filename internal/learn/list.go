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
	// Content is the file itself, without which no table can be made.
	Content []byte
}

func (e Export) apply(c *Conversation, rules *formats.Rules) error {
	badge := c.Badge
	var tapped []*card.Credential
	if c.List != nil {
		tapped = c.List.Search.Cards
	}
	for _, sample := range slices.Concat(c.Missed, []formats.Sample{{Card: badge}}) {
		if sample.Card != nil && !slices.ContainsFunc(tapped, sample.Card.SameAs) {
			tapped = append(slices.Clip(tapped), sample.Card)
		}
	}
	c.reset(AskListedBadge)
	c.Badge = badge
	search := sheet.Search{List: e.List, Rules: rules, Affixes: c.Affixes, Cards: tapped}
	c.List = &ListSearch{Name: e.Name, Search: search, export: e, candidates: e.List}
	if tapped != nil {
		c.runSearch(search, len(tapped))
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
	c.runSearch(search, c.List.taps+1)
}

func (c *Conversation) runSearch(search sheet.Search, taps int) {
	match, err := search.FindSkippingUnlisted(func(why error) {
		c.hint(capitalized(why.Error()) + ". That badge is left out.")
	})
	c.List = &ListSearch{
		Name: c.List.Name, Search: search, Err: err, export: c.List.export, candidates: c.List.candidates, taps: taps,
	}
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
	c.runSearch(search, c.List.taps)
	return nil
}

// Holders confirms that the rows which were found are those of the badges' holders.
type Holders struct {
	// OtherColumn is set where the person wants something else from those rows to be typed.
	OtherColumn bool
}

func (h Holders) apply(c *Conversation, _ *formats.Rules) error {
	if c.State != AskHolders {
		return errNoList
	}
	c.Badge = c.List.Match.Samples[0].Card
	// Numbers that were not on the badges are probably in another column.
	if c.List.export.Content != nil && (h.OtherColumn || len(c.Missed) >= missesForHelp) {
		c.State = AskValue
	} else {
		c.takeMatch()
	}
	return nil
}

func (c *Conversation) takeMatch() {
	match := c.List.Match
	c.found(match.Lesson, match.Samples, Learnt)
	// The rest of the list has checked the rule, as a second badge would.
	if match.Settled() {
		c.finish()
	}
}

// NotHolders says that the rows are other people's. The search goes on without their column.
type NotHolders struct{}

func (NotHolders) apply(c *Conversation, _ *formats.Rules) error {
	if c.State != AskHolders {
		return errNoList
	}
	list := *c.List
	list.candidates = list.candidates.Without(*list.Match)
	list.Search.List = list.candidates
	c.List = &list
	c.runSearch(list.Search, list.taps+1)
	return nil
}
