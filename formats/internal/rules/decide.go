// Package rules compiles a site's rules, and decides which of them applies to a card.
package rules

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"utrust-agent/formats/internal/template"
	"utrust-agent/internal/card"
	"utrust-agent/internal/keyboard/keys"
	"utrust-agent/internal/refusal"
)

// Result is what the deciding rule makes of a card.
type Result struct {
	// Rule names that rule for people. It is set on a refusal too, unless no rule held.
	Rule string
	// Position counts the rules before it: all of them, where none held.
	Position int
	Keys     keys.Sequence
	OnRemove keys.Sequence
	// Proved is set where Keys has a value from the card, and the card has proved each such value.
	Proved bool
}

// Decide applies the first rule whose conditions hold. It calls read, which may be nil, for each part of the card
// that it needs and c lacks. An error is a refusal; it wraps read's error, and never holds the card's number.
func (r *Set) Decide(c *card.Credential, read ReadFunc) (Result, error) {
	if r.refusal != nil {
		return Result{}, r.refusal
	}
	var damage error
	for position, rule := range r.Rules {
		e := &evaluation{Credential: c, read: read, rule: rule}
		m, err := e.match()
		switch {
		case err != nil:
			return Result{Rule: rule.Label, Position: position}, err
		case !m.holds:
			if damage == nil {
				damage = m.damage
			}
			continue
		case damage != nil && len(m.decodings) == 0:
			// Bits that failed an earlier rule's checks may pass another format, but never turn into a UID.
			return Result{Position: position}, damage
		}
		result, err := e.act(m.decodings)
		result.Rule = rule.Label
		result.Position = position
		return result, err
	}
	if damage != nil {
		return Result{Position: len(r.Rules)}, damage
	}
	return Result{Position: len(r.Rules)},
		refusal.New(refusal.NoRule, fmt.Sprintf("no rule holds for this %s card", c.Kinds.Narrowest()),
			"add one, or run `utrust-agent learn`")
}

type match struct {
	holds bool
	// decodings are those that met the rule's format and facility, where it has either.
	decodings []decoding
	damage    error
}

// AnyOf reports whether any allowed value holds. An empty list allows everything.
func AnyOf[T comparable](allowed []T, holds func(T) bool) bool {
	return len(allowed) == 0 || slices.ContainsFunc(allowed, holds)
}

func isLength(n int) func(uint64) bool {
	return func(length uint64) bool { return length == uint64(n) }
}

// match checks the rule's conditions, beginning with those that cost no card command.
func (e *evaluation) match() (match, error) {
	spec := &e.rule.Spec
	if !AnyOf(spec.Card, e.Kinds.Is) ||
		!AnyOf(spec.Reader, func(part string) bool {
			return strings.Contains(strings.ToLower(e.Reader), strings.ToLower(part))
		}) {
		return match{}, nil
	}
	for _, condition := range []func() (bool, error){e.matchSerial, e.matchFrame, e.matchUID, e.matchApplication} {
		if holds, err := condition(); !holds || err != nil {
			return match{}, err
		}
	}
	if spec.PACS == nil && !spec.AsksForAccess() {
		return match{holds: true}, nil
	}
	return e.matchAccess()
}

func (e *evaluation) matchSerial() (bool, error) {
	if len(e.rule.Spec.Serial) == 0 {
		return true, nil
	}
	err := e.need(card.PartSerial)
	return AnyOf(e.rule.Spec.Serial, func(serial string) bool { return strings.EqualFold(serial, e.Serial) }), err
}

func (e *evaluation) matchFrame() (bool, error) {
	if e.rule.Frame == nil {
		return true, nil
	}
	frame, err := e.frame()
	return frame.Kind != "", err
}

func (e *evaluation) matchUID() (bool, error) {
	spec := &e.rule.Spec
	if len(spec.UIDLength)+len(spec.UIDPrefix) == 0 {
		return true, nil
	}
	if err := e.need(card.PartUID); err != nil || len(e.Raw) == 0 {
		return false, err
	}
	uid, err := e.uid()
	hasPrefix := slices.ContainsFunc(spec.UIDPrefix, func(prefix card.Hex) bool { return bytes.HasPrefix(uid, prefix) })
	return AnyOf(spec.UIDLength, isLength(len(uid))) && (hasPrefix || len(spec.UIDPrefix) == 0), err
}

func (e *evaluation) matchAccess() (match, error) {
	spec := &e.rule.Spec
	a, err := e.access()
	if err != nil || (spec.PACS != nil && *spec.PACS != a.present()) || !AnyOf(spec.BitLength, isLength(len(a.bits))) {
		return match{}, err
	}
	if len(spec.Format)+len(spec.Facility) == 0 {
		return match{holds: true}, nil
	}
	decodings, damage := e.rule.decodings(a)
	decodings = slices.DeleteFunc(decodings, func(d decoding) bool {
		facility := d.fields.Facility.Value
		return !AnyOf(spec.Facility, func(code uint64) bool {
			return facility != nil && facility.IsUint64() && facility.Uint64() == code
		})
	})
	return match{holds: len(decodings) > 0, decodings: decodings, damage: damage}, nil
}

func (e *evaluation) act(decodings []decoding) (Result, error) {
	if e.rule.Spec.Refuse != nil {
		return Result{}, refusal.New(refusal.RefusedByRule, "the rule refuses this card: "+*e.rule.Spec.Refuse,
			"if it should be let in, change that rule")
	}
	if err := e.requireProofs(); err != nil {
		return Result{}, err
	}
	isField := func(v *template.ValueKind) bool { return v.Field != "" }
	if !e.rule.Keys.Uses(isField) && !e.rule.onRemove.Uses(isField) {
		return e.fill()
	}
	if len(decodings) == 0 {
		a, err := e.access()
		if err != nil {
			return Result{}, err
		}
		if decodings, err = e.rule.decodings(a); err != nil {
			return Result{}, err
		}
		if len(decodings) == 0 {
			return Result{}, e.rule.noFormat(a)
		}
	}
	return e.fillUnanimously(decodings)
}

// fillUnanimously fills the template under each format that fits, and refuses unless they all type the same.
func (e *evaluation) fillUnanimously(decodings []decoding) (first Result, _ error) {
	for i, d := range decodings {
		e.decoded = d
		result, err := e.fill()
		switch {
		case err != nil:
			return Result{}, err
		case i == 0:
			first = result
		case !slices.Equal(result.Keys, first.Keys) || !slices.Equal(result.OnRemove, first.OnRemove):
			return Result{}, refusal.New(refusal.AmbiguousFormat,
				fmt.Sprintf("the card fits both %s and %s, which give different numbers", decodings[0].format, d.format),
				"name one format in the rule, or add a facility")
		}
	}
	return first, nil
}

func (e *evaluation) fill() (Result, error) {
	typed, err := e.rule.Keys.Fill(e)
	if err != nil {
		return Result{}, err
	}
	onRemove, err := e.rule.onRemove.Fill(e)
	if err != nil {
		return Result{}, err
	}
	return Result{Keys: typed, OnRemove: onRemove, Proved: e.rule.isProved()}, nil
}
