package template

import (
	"errors"
	"fmt"
	"math/big"
	"strconv"
	"strings"

	"utrust-agent/internal/card"
	"utrust-agent/internal/sys/suggest"
	"utrust-agent/pacs"
)

// Limits on filters' arguments.
const (
	MaxSeparator    = 8
	maxAddedHex     = 64
	MaxOffsetDigits = 40
)

// ParseFilters parses filters alone, written as "|reverse|dec".
func ParseFilters(text string) (filters []Filter, _ error) {
	sections, end := splitBraces("{"+text+"}", 0)
	if end < 0 {
		return nil, errors.New("a brace among the filters")
	}
	for _, s := range sections[1:] {
		f, err := parseFilter(s.words)
		if err != nil {
			return nil, err
		}
		filters = append(filters, f)
	}
	return filters, nil
}

func parseFilter(words []string) (Filter, error) {
	if len(words) == 0 {
		return Filter{}, errors.New("a | with no filter after it: remove it")
	}
	index, err := suggest.Choose("filter", words[0], filterNames)
	if err != nil {
		return Filter{}, err
	}
	f := Filter{Kind: &filterKinds[index], words: words}
	usage := strings.Fields(f.Kind.Usage)
	if len(words) > 2 && usage[len(usage)-1] == "HEX" {
		words = []string{words[0], strings.Join(words[1:], "")}
	}
	if len(words) != len(usage) {
		return Filter{}, fmt.Errorf("wrong arguments for %s: write it as %q", usage[0], f.Kind.Usage)
	}
	for i := 1; i < len(words); i++ {
		if err := f.setArgument(usage[i], words[i]); err != nil {
			return Filter{}, fmt.Errorf("%s in %q: %w", usage[i], f.Kind.Usage, err)
		}
	}
	if f.start < 0 && f.start+f.Count > 0 {
		return Filter{}, fmt.Errorf("%s goes past the end of any value: COUNT can be at most %d here", usage[0], -f.start)
	}
	return f, nil
}

func (f *Filter) setArgument(name, word string) (err error) {
	limit := 8 * card.MaxReadLength
	if f.Kind.Edit != nil {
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
	case "OFFSET":
		var isNumber bool
		f.offset, isNumber = new(big.Int).SetString(word, 10)
		if !isNumber || len(word) > MaxOffsetDigits {
			return fmt.Errorf("give a whole number of up to %d digits, with a minus sign to subtract", MaxOffsetDigits)
		}
	case "NAME":
		f.tableName = word
	case "SEP":
		f.Separator = word
		if (word == "" && f.Kind.decode == nil) || len(word) > MaxSeparator { // a list of bytes may have none
			return fmt.Errorf("give 1 to %d characters, a space as ' '", MaxSeparator)
		}
	default:
		if f.Count, err = strconv.Atoi(word); err != nil || f.Count < 1 || f.Count > limit {
			return fmt.Errorf("give a whole number from 1 to %d", limit)
		}
	}
	return nil
}

// String writes the filter as a template would.
func (f Filter) String() string {
	words := make([]string, len(f.words))
	for i, word := range f.words {
		words[i] = QuoteArgument(word)
	}
	return strings.Join(words, " ")
}

// QuoteArgument quotes a filter's argument where a template needs that.
func QuoteArgument(word string) string {
	switch {
	case strings.Contains(word, "'"):
		return `"` + word + `"`
	case word == "" || strings.ContainsAny(word, ` "{|}`):
		return "'" + word + "'"
	}
	return word
}
