package learn

import (
	"fmt"
	"slices"
	"strings"

	"utrust-agent/formats"
	"utrust-agent/internal/card"
)

// Unlock is a DESFire whose file has been read with the site's key.
type Unlock struct {
	Read *card.Memory
	Card *card.Credential
}

func (u Unlock) apply(c *Conversation, _ *formats.Rules) error {
	*c = Conversation{State: AskNumber, Stop: c.Stop, Read: u.Read, Badge: u.Card, MayHaveKey: true}
	return nil
}

// readingWith returns a rewrite that makes a rule read the file, and hold for the cards that have its application.
func readingWith(read *card.Memory) func(formats.RuleSpec) formats.RuleSpec {
	return func(rule formats.RuleSpec) formats.RuleSpec {
		rule.Read = read
		rule.Application = []card.Application{read.FileSpec().Application}
		rule.Card = nil
		rule.UIDLength = nil
		return rule
	}
}

var asFileValues = strings.NewReplacer("{uid", "{data", "{ndef", "{data|text")

// learn looks in the file first, where one has been read. The search knows bytes only as a UID and text only as an
// NDEF record, so it is given stand-ins that show the file as those.
func (c *Conversation) learn(rules *formats.Rules, samples []formats.Sample) (formats.Lesson, error) {
	if c.Read == nil || c.Read.GivesBits() {
		return rules.LearnWith(samples, c.Affixes)
	}
	const mostSearched = 16 // bytes; the search slows down with each
	standIns := slices.Clone(samples)
	isCut := false
	for i, sample := range samples {
		data := sample.Card.FileOf(c.Read).Data
		isCut = isCut || len(data) > mostSearched
		standIns[i].Card = &card.Credential{
			Kinds: card.KindsOf(card.ISO14443B), Asked: card.PartUID | card.PartPACS | card.PartSerial,
			Raw:  data[:min(len(data), mostSearched)],
			NDEF: preview(rules, formats.RuleSpec{Read: c.Read, Keys: new("{data|text}")}, sample.Card),
		}
	}
	lesson, err := rules.LearnWith(standIns, c.Affixes)
	if err != nil {
		if ofUID, uidErr := rules.LearnWith(samples, c.Affixes); uidErr == nil {
			return ofUID, nil
		}
		return lesson, err
	}
	return lesson.Rewritten(func(rule formats.RuleSpec) formats.RuleSpec {
		template := rule.Template()
		if isCut {
			template = strings.ReplaceAll(template, "{uid", fmt.Sprintf("{uid|first %d", mostSearched))
		}
		rule.Keys = new(asFileValues.Replace(template))
		return rule
	}), nil
}
