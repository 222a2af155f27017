package formats

import (
	"fmt"
	"math/big"
	"slices"
	"strings"
	"unicode/utf8"

	"utrust-agent/internal/card"
	"utrust-agent/internal/refusal"
	"utrust-agent/pacs"
)

// arguments holds what follows a filter's name, each under the word that the filter's usage gives it.
type arguments struct {
	start, count int
	hex          pacs.Bits
	separator    string
	offset       *big.Int
	// tableName is resolved to table when the rule is compiled.
	tableName string
	table     Table
}

// filterKind is one row of the filter table. Exactly one of its functions is set.
type filterKind struct {
	usage   string
	reshape func(pacs.Bits, arguments) (pacs.Bits, error)
	print   func(pacs.Bits) string
	decode  func(pacs.Bits, arguments) (datum, error)
	edit    func(string, arguments) string
	// convert is an edit that can refuse, and encode turns text back into bits.
	convert func(string, arguments) (string, error)
	encode  func(string) datum
}

func (k *filterKind) name() string { return strings.Fields(k.usage)[0] }

func (k *filterKind) takesText() bool { return k.edit != nil || k.convert != nil || k.encode != nil }
func (k *filterKind) givesText() bool { return k.reshape == nil && k.encode == nil }

var filterKinds = []filterKind{
	{usage: "reverse", reshape: onBytes(func(data []byte) []byte {
		slices.Reverse(data)
		return data
	})},
	{usage: "mirror", reshape: onBytes(func(data []byte) []byte {
		slices.Reverse(data)
		return pacs.FromBytes(data).Reverse().Bytes()
	})},
	{usage: "reverse_bits", reshape: func(b pacs.Bits, _ arguments) (pacs.Bits, error) { return b.Reverse(), nil }},
	{usage: "swap_nibbles", reshape: onBytes(swapNibbles)},
	{usage: "invert", reshape: func(b pacs.Bits, _ arguments) (pacs.Bits, error) { return b.Invert(), nil }},
	{usage: "first N", reshape: func(b pacs.Bits, a arguments) (pacs.Bits, error) { return sliceBytes(b, 0, a.count) }},
	{usage: "last N", reshape: func(b pacs.Bits, a arguments) (pacs.Bits, error) { return sliceBytes(b, -a.count, a.count) }},
	{usage: "bytes START COUNT", reshape: func(b pacs.Bits, a arguments) (pacs.Bits, error) { return sliceBytes(b, a.start, a.count) }},
	{usage: "bits START COUNT", reshape: func(b pacs.Bits, a arguments) (pacs.Bits, error) { return slice(b, a.start, a.count, 1, "bits") }},
	{usage: "prepend HEX", reshape: func(b pacs.Bits, a arguments) (pacs.Bits, error) { return a.hex + b, nil }},
	{usage: "append HEX", reshape: func(b pacs.Bits, a arguments) (pacs.Bits, error) { return b + a.hex, nil }},
	{usage: "bcc", reshape: onBytes(appendXOR)},

	{usage: "hex", print: printHex},
	{usage: "dec", print: printDecimal},
	{usage: "oct", print: func(b pacs.Bits) string { return b.Int().Text(8) }},
	{usage: "bin", print: printBinary},
	{usage: "signed", decode: printSigned},
	{usage: "dec_list SEP", decode: printDecimalList},
	{usage: "casi", decode: printCasi},
	{usage: "dec_bytes", print: printDecimalBytes},
	{usage: "dec_nibbles", print: printDecimalNibbles},
	{usage: "text", decode: func(b pacs.Bits, _ arguments) (datum, error) { return cardText(string(b.Bytes())) }},

	{usage: "pad N", edit: func(s string, a arguments) string {
		return strings.Repeat("0", max(0, a.count-utf8.RuneCountInString(s))) + s
	}},
	{usage: "left N", edit: func(s string, a arguments) string {
		r := []rune(s)
		return string(r[:min(a.count, len(r))])
	}},
	{usage: "right N", edit: func(s string, a arguments) string {
		r := []rune(s)
		return string(r[max(0, len(r)-a.count):])
	}},
	{usage: "lower", edit: func(s string, _ arguments) string { return strings.ToLower(s) }},
	{usage: "upper", edit: func(s string, _ arguments) string { return strings.ToUpper(s) }},
	{usage: "strip_zeros", edit: func(s string, _ arguments) string { return stripZeros(s) }},
	{usage: "group N SEP", edit: group},
	{usage: "add OFFSET", convert: addOffset},
	{usage: "luhn", convert: appendLuhn},
	{usage: "after SEP", convert: textAfter},
	{usage: "before SEP", convert: textBefore},
	{usage: "lookup NAME", convert: lookUp},

	{usage: "ascii", encode: func(s string) datum { return bytesDatum([]byte(s)) }},
}

var filterNames = func() (names []string) {
	for _, kind := range filterKinds {
		names = append(names, kind.name())
	}
	return names
}()

func onBytes(change func([]byte) []byte) func(pacs.Bits, arguments) (pacs.Bits, error) {
	return func(b pacs.Bits, _ arguments) (pacs.Bits, error) { return pacs.FromBytes(change(b.Bytes())), nil }
}

func swapNibbles(data []byte) []byte {
	for i, b := range data {
		data[i] = b<<4 | b>>4
	}
	return data
}

func appendXOR(data []byte) []byte {
	var sum byte
	for _, b := range data {
		sum ^= b
	}
	return append(data, sum)
}

func sliceBytes(b pacs.Bits, start, count int) (pacs.Bits, error) {
	return slice(pacs.FromBytes(b.Bytes()), start, count, 8, "bytes")
}

func slice(b pacs.Bits, start, count, unit int, units string) (pacs.Bits, error) {
	have := len(b) / unit
	if start < 0 {
		start += have
	}
	if start < 0 || start+count > have {
		return "", refusal.New(refusal.FilterFailed, fmt.Sprintf("the slice goes past the end of the card's %d %s", have, units),
			"shorten it, or give this kind of card its own rule")
	}
	return b[start*unit : (start+count)*unit], nil
}

// filter is a filter with its arguments.
type filter struct {
	kind *filterKind
	arguments
	// words are the filter as it was written.
	words []string
}

func (f filter) apply(d datum) (_ datum, err error) {
	switch {
	case f.kind.edit != nil:
		// Checked at each step, or a chain of separators would grow without bound.
		text := f.kind.edit(d.String(), f.arguments)
		if len(text) > 16*card.MaxReadLength {
			err = checkCardText(text)
		}
		return datum{text: text}, err
	case f.kind.convert != nil:
		text, err := f.kind.convert(d.String(), f.arguments)
		return datum{text: text}, err
	case f.kind.encode != nil:
		// Checked for the same reason: each round doubles the length.
		return f.kind.encode(d.String()), checkCardText(d.String())
	case f.kind.print != nil:
		return datum{text: f.kind.print(d.bits)}, nil
	case f.kind.decode != nil && (!d.unsized || f.kind.name() != "signed"):
		return f.kind.decode(d.bits, f.arguments)
	case d.unsized:
		return datum{}, refusal.New(refusal.FilterFailed, "this number has no fixed width in bits, so they cannot be rearranged",
			"use pad, left or right")
	}
	d.bits, err = f.kind.reshape(d.bits, f.arguments)
	return d, err
}
