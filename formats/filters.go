package formats

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"utrust-agent/internal/card"
	"utrust-agent/internal/refusal"
	"utrust-agent/internal/suggest"
	"utrust-agent/pacs"
)

// arguments holds what follows a filter's name, each under the word that the filter's usage gives it.
type arguments struct {
	start, count int
	hex          pacs.Bits
	separator    string
}

// filterKind is one row of the filter table. Exactly one of its functions is set.
type filterKind struct {
	usage   string
	reshape func(pacs.Bits, arguments) (pacs.Bits, error)
	print   func(pacs.Bits) string
	decode  func(pacs.Bits) (datum, error)
	edit    func(string, arguments) string
}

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
	{usage: "bin", print: printBinary},
	{usage: "dec_bytes", print: printDecimalBytes},
	{usage: "dec_nibbles", print: printDecimalNibbles},
	{usage: "text", decode: func(b pacs.Bits) (datum, error) { return cardText(string(b.Bytes())) }},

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
}

var filterNames = func() (names []string) {
	for _, kind := range filterKinds {
		names = append(names, strings.Fields(kind.usage)[0])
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

func stripZeros(s string) string {
	if stripped := strings.TrimLeft(s, "0"); stripped != "" || s == "" {
		return stripped
	}
	return "0"
}

func group(s string, a arguments) string {
	var groups []string
	for runes := range slices.Chunk([]rune(s), a.count) {
		groups = append(groups, string(runes))
	}
	return strings.Join(groups, a.separator)
}

// filter is a filter with its arguments.
type filter struct {
	kind *filterKind
	arguments
}

const (
	maxSeparator = 8
	maxAddedHex  = 64
)

func parseFilter(words []string) (filter, error) {
	if len(words) == 0 {
		return filter{}, errors.New("a | with no filter after it: remove it")
	}
	index, err := suggest.Choose("filter", words[0], filterNames)
	if err != nil {
		return filter{}, err
	}
	f := filter{kind: &filterKinds[index]}
	usage := strings.Fields(f.kind.usage)
	if len(words) > 2 && usage[len(usage)-1] == "HEX" {
		words = []string{words[0], strings.Join(words[1:], "")}
	}
	if len(words) != len(usage) {
		return filter{}, fmt.Errorf("wrong arguments for %s: write it as %q", usage[0], f.kind.usage)
	}
	for i := 1; i < len(words); i++ {
		if err := f.setArgument(usage[i], words[i]); err != nil {
			return filter{}, fmt.Errorf("%s in %q: %w", usage[i], f.kind.usage, err)
		}
	}
	if f.start < 0 && f.start+f.count > 0 {
		return filter{}, fmt.Errorf("%s goes past the end of any value: COUNT can be at most %d here", usage[0], -f.start)
	}
	return f, nil
}

func (f *filter) setArgument(name, word string) (err error) {
	limit := 8 * card.MaxReadLength
	if f.kind.edit != nil {
		limit = MaxCardText
	}
	switch name {
	case "START":
		if f.start, err = strconv.Atoi(word); err != nil || f.start < -limit || f.start > limit {
			return fmt.Errorf("give a whole number from %d to %d", -limit, limit)
		}
	case "HEX":
		data, err := card.ParseHex(word)
		if len(data) > maxAddedHex {
			return fmt.Errorf("give at most %d bytes", maxAddedHex)
		}
		f.hex = pacs.FromBytes(data)
		return err
	case "SEP":
		f.separator = word
		if word == "" || len(word) > maxSeparator {
			return fmt.Errorf("give 1 to %d characters, a space as ' '", maxSeparator)
		}
	default:
		if f.count, err = strconv.Atoi(word); err != nil || f.count < 1 || f.count > limit {
			return fmt.Errorf("give a whole number from 1 to %d", limit)
		}
	}
	return nil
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
	case f.kind.print != nil:
		return datum{text: f.kind.print(d.bits)}, nil
	case f.kind.decode != nil:
		return f.kind.decode(d.bits)
	case d.unsized:
		return datum{}, refusal.New(refusal.FilterFailed, "this number has no fixed width in bits, so they cannot be rearranged",
			"use pad, left or right")
	}
	d.bits, err = f.kind.reshape(d.bits, f.arguments)
	return d, err
}
