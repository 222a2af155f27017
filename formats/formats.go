// Package formats turns a card into the text to type, by rules and templates. It can also find a rule from examples.
// It does no I/O.
//
// Make Rules with [FromTemplate] or [Compile], or take them from a configuration that package agent has loaded. Then
// call [Rules.Format] on a card from [ParseCard].
package formats

import (
	"utrust-agent/formats/internal/rules"
	"utrust-agent/formats/internal/template"
	"utrust-agent/internal/card"
	"utrust-agent/pacs"
)

type (
	// Card is what has been read from one card.
	Card = card.Credential
	// CardType is a kind of card, such as "iso14443a" or "iclass".
	CardType = card.Type
	// RuleSpec is one rule. It has a field for each key of a [[rule]] table in the configuration.
	RuleSpec = rules.Spec
	// Result is the keys that a rule types for a card, and which rule that was.
	Result = rules.Result
	// ReadFunc reads one more part of the card into the Card that is being decided.
	ReadFunc = rules.ReadFunc
	// Fault is an error in one key of one [[rule]], [[format]] or [[table]].
	Fault = rules.Fault
	// Judge decides whether a PIV card's certificate is trusted.
	Judge = rules.Judge
	// Table maps each key to the text that the lookup filter gives for it.
	Table = template.Table
	// TemplateError is an error at one place in a template.
	TemplateError = template.Error
)

const (
	// MaxTemplate is the most bytes that a template can have.
	MaxTemplate = template.MaxLength
	// MaxCardText is the most characters that one value from a card may type.
	MaxCardText = template.MaxCardText
)

// ParseCard parses a card as the command `try` takes it: TYPE:HEX for a UID, or TYPE:0bBITS for access-control bits.
func ParseCard(text string) (*Card, error) { return card.Parse(text) }

// Rules is a checked list of rules. It is safe for concurrent use.
type Rules struct{ set rules.Set }

func wrap(set *rules.Set) *Rules {
	if set == nil {
		return nil
	}
	return &Rules{*set}
}

// Site holds the Wiegand formats, tables and PIV judges that a site's rules may name.
type Site rules.Site

// Compile checks the site's formats and the rules. It returns the rules, or else every fault.
func (s Site) Compile(specs []RuleSpec) (*Rules, []*Fault) {
	set, faults := rules.Site(s).Compile(specs)
	return wrap(set), faults
}

// Compile is [Site.Compile] for a site that has only formats of its own, or none.
func Compile(specs []RuleSpec, siteFormats []pacs.Spec) (*Rules, []*Fault) {
	return Site{Formats: siteFormats}.Compile(specs)
}

// FromTemplate returns rules that give every card one template.
func FromTemplate(keys string) (*Rules, error) { return new(Rules).Only(RuleSpec{Keys: &keys}) }

// Refusing returns rules that refuse every card with this error.
func Refusing(why error) *Rules { return wrap(rules.Refusing(why)) }

// Spec returns the rule at a Result's Position, as it was written.
func (r *Rules) Spec(position int) RuleSpec { return r.set.Rules[position].Spec }

// Only returns one rule in place of these, with the site's own formats and tables still known.
func (r *Rules) Only(spec RuleSpec) (*Rules, error) {
	set, err := r.set.Only(spec)
	return wrap(set), err
}

// Format returns what the rules type for a card, as the command `try` prints it, with named keys written as {ENTER}.
// An error means that the card is refused, and says why.
func (r *Rules) Format(c *Card) (string, error) {
	result, err := r.Decide(c, nil)
	return result.Keys.String(), err
}

// Decide applies the first rule whose conditions hold. It calls read, which may be nil, for each part of the card that
// it needs and c lacks. An error is a refusal. It wraps read's error, and never holds the card's number.
func (r *Rules) Decide(c *Card, read ReadFunc) (Result, error) { return r.set.Decide(c, read) }

// Unreachable returns a fault for each rule all of whose cards an earlier rule takes.
func (r *Rules) Unreachable() []*Fault { return r.set.Unreachable() }

// SameForEveryone returns a fault for each rule that seems to type one text for all its cards by mistake.
func (r *Rules) SameForEveryone() []*Fault { return r.set.SameForEveryone() }

// UnfitTables returns a fault for each rule that seems unable to give any of the keys of a table that it looks up.
func (r *Rules) UnfitTables() []*Fault { return r.set.UnfitTables() }

// Unproved returns a fault for each rule that asks a card for a proof, and types a value which that does not cover.
func (r *Rules) Unproved() []*Fault { return r.set.Unproved() }
