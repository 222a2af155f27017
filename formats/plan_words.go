package formats

import (
	"fmt"
	"strings"
)

const widensWords = " If the rule refuses any of them now because it cannot make their number, those will type too."

func retypeWords(old *rule, next RuleSpec, widens bool) string {
	words := fmt.Sprintf("%s, which %s covers, will type %s in place of %s. The rule is otherwise as it was.",
		next.Cards(), old.label, next.Template(), old.spec.Template())
	if widens {
		words += widensWords
	}
	return words
}

func splitWords(old *rule, next RuleSpec, widens bool) string {
	words := fmt.Sprintf("%s will type %s in place of %s. The other cards of %s type as before.",
		next.Cards(), next.Template(), old.spec.Template(), old.label)
	if widens {
		words += widensWords
	}
	return words
}

// Cards puts the rule's conditions into words, as the start of a sentence.
func (s RuleSpec) Cards() string {
	var phrases []string
	add := func(format, values string) {
		if values != "" {
			phrases = append(phrases, fmt.Sprintf(format, values))
		}
	}
	add("of the type %s", either(s.Card))
	add("with the application %s", either(s.Application))
	add("with the %s frame", s.Frame)
	add("in the format %s", either(s.Format))
	add("with facility %s", either(s.Facility))
	add("with %s bits", either(s.BitLength))
	add("with a UID of %s bytes", either(s.UIDLength))
	add("whose UID starts with %s", either(s.UIDPrefix))
	add("on the reader %s", either(s.Reader))
	add("on the reader with the serial number %s", either(s.Serial))
	if s.PACS != nil {
		add("%s access-control data", map[bool]string{true: "with", false: "without"}[*s.PACS])
	}
	return strings.TrimSpace("All cards " + strings.Join(phrases, " "))
}

func either[T any](values []T) string {
	written := make([]string, len(values))
	for i, value := range values {
		written[i] = fmt.Sprint(value)
	}
	return strings.Join(written, " or ")
}
