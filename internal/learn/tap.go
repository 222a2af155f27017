package learn

import (
	"slices"
	"unicode"
	"unicode/utf8"

	"utrust-agent/formats"
	"utrust-agent/internal/card"
)

// Tap is a badge on the reader.
type Tap struct {
	Card *card.Credential
	// Failure is set where the badge could not be read, and says why.
	Failure string
}

const usedHint = "That badge has been used already. Tap a different one."

func (t Tap) apply(c *Conversation, rules *formats.Rules) error {
	if t.Card != nil && c.Lesson == nil {
		c.MayHaveKey = t.Card.Kinds.Is(card.ISO14443Part4)
	}
	switch {
	case c.State == Done || c.State == AskQuestion || c.State == AskValue || c.State == Impossible:
	case t.Failure != "":
		c.hint("That badge was not read. " + capitalized(t.Failure) + ".")
	case c.Read != nil && t.Card.FileOf(c.Read) == nil:
		c.hint("That badge was not read with the key. Tap it again.")
	case t.Card.Unwrapped().RandomUID() && t.Card.Payload() == "":
		c.hint("That is a phone, or a card that gives a new number at each tap, so it cannot be used. Tap an ordinary badge.")
	case c.State == AskListedBadge || c.State == AskColumn || c.State == AskHolders:
		c.seekInList(t.Card)
	case c.Lesson == nil:
		c.teach(t.Card)
	case slices.ContainsFunc(c.Samples, isOf(t.Card)):
		c.hint(usedHint)
	case isAnotherKind(c.Badge, t.Card) && preview(rules, c.Lesson.Rule, t.Card) == "":
		c.hint("That is another kind of badge, which needs a rule of its own. " +
			"Tap one of the first kind now, and set this one up afterwards.")
		c.Second = nil
		c.State = AskAnotherBadge
	default:
		c.Second = t.Card
		c.State = AskCheck
	}
	return nil
}

// teach goes on with another badge while there is no rule. A number that fitted none is kept as doubted.
func (c *Conversation) teach(badge *card.Credential) {
	if c.State == AskCorrection {
		c.Doubted = with(c.Doubted, c.Mistake.Samples[len(c.Mistake.Samples)-1])
	}
	c.Badge = badge
	c.State = AskNumber
}

func (c *Conversation) hint(sentence string) { c.Hints = append(c.Hints, sentence) }

func capitalized(text string) string {
	first, size := utf8.DecodeRuneInString(text)
	return string(unicode.ToUpper(first)) + text[size:]
}

func isOf(badge *card.Credential) func(formats.Sample) bool {
	return func(s formats.Sample) bool { return s.Card.SameAs(badge) }
}

func isAnotherKind(a, b *card.Credential) bool {
	return a.Kinds.Narrowest() != b.Kinds.Narrowest() || len(a.Unwrapped().Bits) != len(b.Unwrapped().Bits)
}

// preview returns the text that one rule gives for a badge, or "" where it refuses.
func preview(rules *formats.Rules, rule formats.RuleSpec, badge *card.Credential) string {
	only, err := rules.Only(rule)
	if err != nil {
		return ""
	}
	result, _ := only.Decide(badge.Unwrapped(), nil) // a refusal has no keys
	return result.Keys.Text()
}
