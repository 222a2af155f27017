package formats

import (
	"fmt"
	"slices"
	"strings"

	"utrust-agent/internal/refusal"
)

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

func errNoSeparator(separator string) error {
	return refusal.New(refusal.FilterFailed, fmt.Sprintf("the text has no %q", separator), "check what is written on the card")
}

func textAfter(text string, a arguments) (string, error) {
	at := strings.LastIndex(text, a.separator)
	if at < 0 {
		return "", errNoSeparator(a.separator)
	}
	return text[at+len(a.separator):], nil
}

func textBefore(text string, a arguments) (string, error) {
	before, _, found := strings.Cut(text, a.separator)
	if !found {
		return "", errNoSeparator(a.separator)
	}
	return before, nil
}
