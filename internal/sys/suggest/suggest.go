// Package suggest guesses which name a misspelling meant.
package suggest

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/agnivade/levenshtein"
)

// longestName keeps a pasted paragraph from being compared with every name.
const longestName = 64

// Closest returns the name nearest to word, ignoring case, or "" if none is near.
func Closest(word string, names []string) string {
	if word == "" || len(word) > longestName {
		return ""
	}
	word = strings.ToLower(word)
	best := ""
	bestDistance := max(2, len(word)/3) + 1
	for _, name := range names {
		distance := levenshtein.ComputeDistance(word, strings.ToLower(name))
		if distance < bestDistance && distance < max(len(word), len(name)) {
			best = name
			bestDistance = distance
		}
	}
	return best
}

// Hint returns the advice after an unknown name: the name meant, or else all of them.
func Hint(word string, names []string) string {
	if meant := Closest(word, names); meant != "" {
		return fmt.Sprintf("did you mean %q?", meant)
	}
	return "use one of " + strings.Join(names, ", ")
}

// mayBeKey finds a card's key that was pasted into the wrong place, and must not be repeated.
var mayBeKey = regexp.MustCompile(`(?i)([0-9a-f]{2}[ :]?){6}`)

// Choose returns the position of word among names, ignoring case. What names the kind of thing, for the error.
func Choose(what, word string, names []string) (int, error) {
	word = strings.TrimSpace(word)
	for i, name := range names {
		if strings.EqualFold(word, name) {
			return i, nil
		}
	}
	if mayBeKey.MatchString(word) {
		return 0, fmt.Errorf("unknown %s: %s", what, Hint("", names))
	}
	return 0, fmt.Errorf("unknown %s %.64q: %s", what, word, Hint(word, names))
}

// Into sets target to the one of choices that text names, ignoring case.
func Into[T ~string](target *T, what string, text []byte, choices ...T) error {
	names := make([]string, len(choices))
	for i, choice := range choices {
		names[i] = string(choice)
	}
	index, err := Choose(what, string(text), names)
	if err == nil {
		*target = choices[index]
	}
	return err
}
