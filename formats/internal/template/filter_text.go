package template

import (
	"fmt"
	"slices"
	"strings"

	"utrust-agent/internal/refusal"
)

// StripZeros removes the zeros in front, but for the last digit.
func StripZeros(s string) string {
	if stripped := strings.TrimLeft(s, "0"); stripped != "" || s == "" {
		return stripped
	}
	return "0"
}

// Group puts the separator after every Count characters.
func Group(s string, a Arguments) string {
	var groups []string
	for runes := range slices.Chunk([]rune(s), a.Count) {
		groups = append(groups, string(runes))
	}
	return strings.Join(groups, a.Separator)
}

func errNoSeparator(separator string) error {
	return refusal.New(refusal.FilterFailed, fmt.Sprintf("the text has no %q", separator),
		"check what is written on the card")
}

func textAfter(text string, a Arguments) (string, error) {
	at := strings.LastIndex(text, a.Separator)
	if at < 0 {
		return "", errNoSeparator(a.Separator)
	}
	return text[at+len(a.Separator):], nil
}

func textBefore(text string, a Arguments) (string, error) {
	before, _, found := strings.Cut(text, a.Separator)
	if !found {
		return "", errNoSeparator(a.Separator)
	}
	return before, nil
}
