package config

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"utrust-agent/internal/refusal"
	"utrust-agent/internal/sys/suggest"
)

// Notices is the [notices] table.
type Notices map[refusal.Code]string

// Validate rejects unknown codes, and texts that no notice could show.
func (n Notices) Validate() error {
	const longest = 200
	var codes []string
	for _, code := range refusal.Codes() {
		codes = append(codes, string(code))
	}
	for _, code := range slices.Sorted(maps.Keys(n)) {
		text := n[code]
		switch meant := suggest.Closest(string(code), codes); {
		case meant == "":
			return errors.New("a key is no refusal code: take one from the manual's page on troubleshooting")
		case meant != string(code):
			return fmt.Errorf("%.64q is no refusal code: did you mean %q?", code, meant)
		case strings.TrimSpace(text) == "" || utf8.RuneCountInString(text) > longest ||
			strings.ContainsFunc(text, unicode.IsControl):
			return fmt.Errorf("the text for %s cannot be shown: give one line of 1 to %d characters", code, longest)
		}
	}
	return nil
}
