package formats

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

const (
	maxSeparator    = 8
	maxAddedHex     = 64
	maxOffsetDigits = 40
)

func parseFilter(words []string) (filter, error) {
	if len(words) == 0 {
		return filter{}, errors.New("a | with no filter after it: remove it")
	}
	index, err := suggest.Choose("filter", words[0], filterNames)
	if err != nil {
		return filter{}, err
	}
	f := filter{kind: &filterKinds[index], words: words}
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
	case "OFFSET":
		var isNumber bool
		f.offset, isNumber = new(big.Int).SetString(word, 10)
		if !isNumber || len(word) > maxOffsetDigits {
			return fmt.Errorf("give a whole number of up to %d digits, with a minus sign to subtract", maxOffsetDigits)
		}
	case "NAME":
		f.tableName = word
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

// String writes the filter as a template would.
func (f filter) String() string {
	words := make([]string, len(f.words))
	for i, word := range f.words {
		words[i] = quoteWord(word)
	}
	return strings.Join(words, " ")
}

func quoteWord(word string) string {
	switch {
	case strings.Contains(word, "'"):
		return `"` + word + `"`
	case strings.ContainsAny(word, ` "{|}`):
		return "'" + word + "'"
	}
	return word
}
