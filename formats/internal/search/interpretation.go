package search

import (
	"bytes"
	"cmp"
	"errors"
	"slices"

	"utrust-agent/formats/internal/rules"
	"utrust-agent/internal/card"
	"utrust-agent/lf"
	"utrust-agent/pacs"
)

// interpretation is one way to look at a card: as which frame, and under which format.
type interpretation struct {
	frame, format string
	bits          pacs.Bits
	// fields is nil for the view that names no format and finds none in the frame.
	fields *pacs.Fields
	layout *pacs.Format
	// details are the frame's own.
	details map[string]string
}

func (v interpretation) spec(keys string) rules.Spec {
	spec := rules.Spec{Frame: v.frame, Keys: &keys}
	if v.format != "" {
		spec.Format = []string{v.format}
	}
	return spec
}

// interpretations returns every frame and format that the card fits, the plain view first.
func (r Searcher) interpretations(c *card.Credential) []interpretation {
	c = c.Unwrapped()
	plain := interpretation{bits: c.Bits}
	var framed []interpretation
	if c.Kinds.Is(card.LF) {
		proven, err := lf.Recognize(c.Raw)
		switch {
		case err != nil:
			framed = r.underUnprovenFrames(c.Raw)
		case proven.Fields != nil:
			framed = []interpretation{{frame: proven.Kind, bits: proven.Bits, fields: proven.Fields, details: proven.Details}}
		}
		if plain.bits == "" {
			plain.bits = proven.Bits
		}
	}
	views := append([]interpretation{plain}, r.underFormats(plain)...)
	if c.Decoded != nil {
		views = append(views, interpretation{format: rules.ReaderFormat, fields: new(c.Decoded.Fields())})
	}
	return append(views, framed...)
}

func (r Searcher) underUnprovenFrames(raw []byte) (views []interpretation) {
	seen := map[pacs.Bits]bool{}
	for _, kind := range lf.Kinds {
		frame, err := kind.Parse(raw)
		v := interpretation{frame: kind.Name, bits: frame.Bits, fields: frame.Fields, details: frame.Details}
		switch {
		case err != nil:
		case frame.Fields != nil:
			views = append(views, v)
		case frame.Bits != "" && !seen[frame.Bits]:
			seen[frame.Bits] = true
			views = append(views, r.underFormats(v)...)
		}
	}
	return views
}

func (r Searcher) underFormats(base interpretation) (views []interpretation) {
	for _, format := range r.AllFormats() {
		if fields, err := format.Decode(base.bits); err == nil {
			views = append(views, interpretation{
				frame: base.frame, format: format.Name, bits: base.bits, fields: &fields, layout: format,
			})
		}
	}
	return views
}

// uidOf returns what {uid} prints, and whether {raw} is something else. Either may be missing.
func uidOf(c *card.Credential) (uid []byte, rawDiffers bool) {
	uid = rules.PlainUID(c)
	return uid, len(c.Raw) > 0 && !bytes.Equal(uid, c.Raw)
}

// preview returns the text that one rule gives for a card, and whether it gives any.
func (r Searcher) preview(spec rules.Spec, c *card.Credential) (string, bool) {
	rules, err := r.Only(spec)
	if err != nil {
		return "", false
	}
	result, err := rules.Decide(c.Unwrapped(), nil)
	return result.Keys.Text(), err == nil
}

// mimicsAFrame reports whether a 125 kHz card's bytes begin as a known frame, and fail its checks.
func mimicsAFrame(c *card.Credential) bool {
	_, err := lf.Recognize(c.Raw)
	return c.Kinds.Is(card.LF) && errors.Is(err, lf.ErrDamaged)
}

// Numbers is a card's facility code and number under one format.
type Numbers struct {
	Format string
	// Facility is empty where the format has none.
	Facility, Number string
}

// Numbers returns a card's facility code and number under each format that fits it, or under the common formats alone
// where any of those does.
func (r Searcher) Numbers(c *card.Credential) (all []Numbers) {
	views := slices.DeleteFunc(r.interpretations(c)[1:], func(v interpretation) bool {
		return v.frame != "" && v.layout != nil
	})
	if slices.ContainsFunc(views, r.isCommon) {
		views = slices.DeleteFunc(views, func(v interpretation) bool { return !r.isCommon(v) })
	}
	for _, v := range views {
		all = append(all, Numbers{cmp.Or(v.format, v.frame), v.fields.Facility.String(), v.fields.Number.String()})
	}
	return all
}
