package formats

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"

	"utrust-agent/internal/card"
	"utrust-agent/internal/keys"
)

// Result is what the deciding rule makes of a card.
type Result struct {
	// Rule names that rule for people. It is set on a refusal too, unless no rule held.
	Rule string
	// Position counts the rules before it: all of them, where none held.
	Position int
	Keys     keys.Sequence
	OnRemove keys.Sequence
}

// Decide applies the first rule whose conditions hold. It calls read, which may be nil, for each part of the card
// that it needs and c lacks. An error is a refusal; it wraps read's error, and never holds the card's number.
func (r *Rules) Decide(c *card.Credential, read ReadFunc) (Result, error) {
	var damage error
	for position, rule := range r.rules {
		t := &evaluation{Credential: c, read: read, rule: rule}
		m, err := t.match()
		switch {
		case err != nil:
			return Result{Rule: rule.label, Position: position}, err
		case !m.holds:
			if damage == nil {
				damage = m.damage
			}
			continue
		case damage != nil && len(m.decodings) == 0:
			// Bits that failed an earlier rule's checks may pass another format, but never turn into a UID.
			return Result{Position: position}, damage
		}
		result, err := t.act(m.decodings)
		result.Rule, result.Position = rule.label, position
		return result, err
	}
	if damage != nil {
		return Result{Position: len(r.rules)}, damage
	}
	return Result{Position: len(r.rules)}, fmt.Errorf("no rule holds for this %s card: add one, or run `utrust-agent learn`", c.Kinds.Narrowest())
}

type match struct {
	holds bool
	// decodings are those that met the rule's format and facility, where it has either.
	decodings []decoding
	damage    error
}

// anyOf is a condition: an empty list holds.
func anyOf[T comparable](allowed []T, holds func(T) bool) bool {
	return len(allowed) == 0 || slices.ContainsFunc(allowed, holds)
}

func isLength(n int) func(uint64) bool {
	return func(length uint64) bool { return length == uint64(n) }
}

// match tries the conditions that cost no command first.
func (t *evaluation) match() (match, error) {
	spec := &t.rule.spec
	if !anyOf(spec.Card, t.Kinds.Is) ||
		!anyOf(spec.Reader, func(part string) bool { return strings.Contains(strings.ToLower(t.Reader), strings.ToLower(part)) }) {
		return match{}, nil
	}
	for _, condition := range []func() (bool, error){t.matchSerial, t.matchFrame, t.matchUID} {
		if holds, err := condition(); !holds || err != nil {
			return match{}, err
		}
	}
	if spec.PACS == nil && !spec.asksForAccess() {
		return match{holds: true}, nil
	}
	return t.matchAccess()
}

func (t *evaluation) matchSerial() (bool, error) {
	if len(t.rule.spec.Serial) == 0 {
		return true, nil
	}
	err := t.need(card.PartSerial)
	return anyOf(t.rule.spec.Serial, func(serial string) bool { return strings.EqualFold(serial, t.Serial) }), err
}

func (t *evaluation) matchFrame() (bool, error) {
	if t.rule.frame == nil {
		return true, nil
	}
	frame, err := t.frame()
	return frame.Kind != "", err
}

func (t *evaluation) matchUID() (bool, error) {
	spec := &t.rule.spec
	if len(spec.UIDLength)+len(spec.UIDPrefix) == 0 {
		return true, nil
	}
	if err := t.need(card.PartUID); err != nil || len(t.Raw) == 0 {
		return false, err
	}
	uid, err := t.uid()
	hasPrefix := slices.ContainsFunc(spec.UIDPrefix, func(prefix card.Hex) bool { return bytes.HasPrefix(uid, prefix) })
	return anyOf(spec.UIDLength, isLength(len(uid))) && (hasPrefix || len(spec.UIDPrefix) == 0), err
}

func (t *evaluation) matchAccess() (match, error) {
	spec := &t.rule.spec
	a, err := t.access()
	if err != nil || (spec.PACS != nil && *spec.PACS != a.present()) || !anyOf(spec.BitLength, isLength(len(a.bits))) {
		return match{}, err
	}
	if len(spec.Format)+len(spec.Facility) == 0 {
		return match{holds: true}, nil
	}
	decodings, damage := t.rule.decodings(a)
	decodings = slices.DeleteFunc(decodings, func(d decoding) bool {
		facility := d.fields.Facility.Value
		return !anyOf(spec.Facility, func(code uint64) bool { return facility != nil && facility.IsUint64() && facility.Uint64() == code })
	})
	return match{holds: len(decodings) > 0, decodings: decodings, damage: damage}, nil
}

func (t *evaluation) act(decodings []decoding) (Result, error) {
	if t.rule.spec.Refuse != nil {
		return Result{}, errors.New("the rule refuses this card: " + *t.rule.spec.Refuse)
	}
	isField := func(v *valueKind) bool { return v.field != "" }
	if !t.rule.keys.uses(isField) && !t.rule.onRemove.uses(isField) {
		return t.fill()
	}
	if len(decodings) == 0 {
		a, err := t.access()
		if err != nil {
			return Result{}, err
		}
		if decodings, err = t.rule.decodings(a); err != nil {
			return Result{}, err
		}
		if len(decodings) == 0 {
			return Result{}, t.rule.noFormat(a)
		}
	}
	return t.fillUnanimously(decodings)
}

// fillUnanimously accepts several formats that fit only where they all type the same.
func (t *evaluation) fillUnanimously(decodings []decoding) (first Result, _ error) {
	for i, d := range decodings {
		t.decoded = d
		result, err := t.fill()
		switch {
		case err != nil:
			return Result{}, err
		case i == 0:
			first = result
		case !slices.Equal(result.Keys, first.Keys) || !slices.Equal(result.OnRemove, first.OnRemove):
			return Result{}, fmt.Errorf("the card fits both %s and %s, which give different numbers: name one format in the rule, or add a facility",
				decodings[0].format, d.format)
		}
	}
	return first, nil
}

func (t *evaluation) fill() (Result, error) {
	typed, err := t.rule.keys.fill(t)
	if err != nil {
		return Result{}, err
	}
	onRemove, err := t.rule.onRemove.fill(t)
	if err != nil {
		return Result{}, err
	}
	return Result{Keys: typed, OnRemove: onRemove}, nil
}
