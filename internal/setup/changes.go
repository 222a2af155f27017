package setup

import (
	"fmt"
	"slices"
	"strings"

	"utrust-agent/formats"
	"utrust-agent/internal/card"
	"utrust-agent/internal/config"
)

// changesView is what saving will do, from the plainest account to the most exact.
type changesView struct {
	Badges   []badgeChange   `json:"badges"`
	Words    []string        `json:"words"`
	Settings []settingChange `json:"settings"`
	// Added and Removed are whole rules, in words.
	Added    []string `json:"added"`
	Removed  []string `json:"removed"`
	Warnings []string `json:"warnings"`
	// Learnt is set where the Words already say what Added and Removed do.
	Learnt bool `json:"learnt"`
}

type badgeChange struct {
	Card   card.Type `json:"card"`
	Before typedView `json:"before"`
	After  typedView `json:"after"`
}

type settingChange struct {
	Key    string `json:"key"`
	Label  string `json:"label"`
	Before string `json:"before"`
	After  string `json:"after"`
}

const shownBadges = 3

func ruleSentences(c *config.Config) (sentences []string) {
	for _, rule := range c.Rule {
		if rule.Refuse != nil {
			sentences = append(sentences, rule.Cards()+" are refused.")
		} else {
			sentences = append(sentences, rule.Cards()+" type "+rule.Template())
		}
	}
	return sentences
}

func without(all, these []string) []string {
	return slices.DeleteFunc(slices.Clone(all), func(one string) bool { return slices.Contains(these, one) })
}

func settingChanges(before, after *config.Config) (changes []settingChange) {
	for _, s := range settings {
		if s.read(before) != s.read(after) {
			changes = append(changes, settingChange{s.key, s.label, s.read(before), s.read(after)})
		}
	}
	return changes
}

func (z *wizard) changes() (v changesView) {
	if z.stage != reviewing {
		return v
	}
	for _, badge := range z.badges() {
		before := typedViewOf(z.savedConfig.Rules.Decide(badge, nil))
		after := typedViewOf(z.config.Rules.Decide(badge, nil))
		if before.Keys.String() != after.Keys.String() && len(v.Badges) < shownBadges {
			v.Badges = append(v.Badges, badgeChange{badge.Kinds.Narrowest(), before, after})
		}
	}
	v.Settings = settingChanges(z.savedConfig, z.config)
	before := ruleSentences(z.savedConfig)
	after := ruleSentences(z.config)
	v.Added = without(after, before)
	v.Removed = without(before, after)
	switch {
	case slices.Equal(before, after):
	case z.withoutGuide != nil:
		v.Words = z.guide.effects()
		v.Learnt = true
	case len(v.Added)+len(v.Removed) == 0:
		v.Words = []string{"The rules are in another order, so a different one may decide for some badges."}
	}
	if z.isUnsaved() && len(v.Words)+len(v.Added)+len(v.Removed)+len(v.Settings) == 0 {
		v.Words = []string{"Only things change that this page does not show, such as a card key, a table or a comment."}
	}
	for _, warning := range z.config.Warnings {
		v.Warnings = append(v.Warnings, warning.Message)
	}
	return v
}

// describeBackup says what restoring it would change.
func (z *wizard) describeBackup(path string) string {
	file, err := config.Peek(path)
	if err != nil {
		return "It has a fault."
	}
	backup := &config.Config{File: file}
	now := ruleSentences(z.savedConfig)
	then := ruleSentences(backup)
	var parts []string
	count := func(verb string, n int, noun string) {
		if n > 1 {
			noun += "s"
		}
		if n > 0 {
			parts = append(parts, fmt.Sprintf("%s %d %s", verb, n, noun))
		}
	}
	count("removes", len(without(now, then)), "rule")
	count("brings back", len(without(then, now)), "rule")
	count("changes", len(settingChanges(z.savedConfig, backup)), "setting")
	if parts == nil {
		return "It differs only in the order of its rules, or in what this page does not show."
	}
	return "Restoring it " + strings.Join(parts, ", and ") + "."
}

func (g *guide) effects() []string {
	words := []string{"All badges of this kind will type their number in the same way."}
	if g.Table != nil {
		words = []string{fmt.Sprintf("All badges of this kind will type the column “%s” of %s, which is copied beside the "+
			"settings. A badge that is not in it is refused.", g.Table.Spec.Value, g.List.Name)}
	}
	if g.Read != nil {
		words = append(words, "They are read with your key, which is saved in the settings file and nowhere else.")
	} else if slices.ContainsFunc(g.edits, func(e formats.Edit) bool { return e.Action == formats.Insert }) {
		words = append(words, "Badges of this kind are refused now, and will be let in.")
	} else if slices.ContainsFunc(g.edits, func(e formats.Edit) bool { return e.Admits }) {
		words = append(words, "That includes any of them that are refused now because their number cannot be made.")
	}
	if g.facilities != nil && g.limitTo != nil {
		words = append(words, "Those of any facility but "+strings.Join(decimals(g.limitTo), ", ")+" will be refused.")
	}
	if g.refusesOthers {
		return append(words, "All other cards will be refused, unless you have given them a rule of their own.")
	}
	return append(words, "Badges of other kinds are treated as before.")
}

// badges returns each badge that the page has seen once, beginning with those that the rule was learnt from.
func (z *wizard) badges() (distinct []*card.Credential) {
	var all []*card.Credential
	for _, sample := range z.guide.Samples {
		all = append(all, sample.Card)
	}
	for _, badge := range append(all, z.known...) {
		if !slices.ContainsFunc(distinct, badge.SameAs) {
			distinct = append(distinct, badge)
		}
	}
	return distinct
}
