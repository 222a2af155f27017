package formats

import (
	"fmt"
	"strings"
)

const widensWords = " If the rule refuses any of them now because it cannot make their number, those will type too."

func retypeWords(old *rule, next RuleSpec, widens bool) string {
	words := fmt.Sprintf("%s, which %s covers, will type %s in place of %s. The rule is otherwise as it was.",
		describeCards(next), old.label, next.Template(), old.spec.Template())
	if widens {
		words += widensWords
	}
	return words
}

func splitWords(old *rule, next RuleSpec, widens bool) string {
	words := fmt.Sprintf("%s will type %s in place of %s. The other cards of %s type as before.",
		describeCards(next), next.Template(), old.spec.Template(), old.label)
	if widens {
		words += widensWords
	}
	return words
}

// describeCards puts a rule's conditions into words, as the start of a sentence.
func describeCards(spec RuleSpec) string {
	var phrases []string
	add := func(format, values string) {
		if values != "" {
			phrases = append(phrases, fmt.Sprintf(format, values))
		}
	}
	add("of the type %s", either(spec.Card))
	add("with the %s frame", spec.Frame)
	add("in the format %s", either(spec.Format))
	add("with facility %s", either(spec.Facility))
	add("with %s bits", either(spec.BitLength))
	add("with a UID of %s bytes", either(spec.UIDLength))
	add("whose UID starts with %s", either(spec.UIDPrefix))
	add("on the reader %s", either(spec.Reader))
	add("on the reader with the serial number %s", either(spec.Serial))
	if spec.PACS != nil {
		add("%s access-control data", map[bool]string{true: "with", false: "without"}[*spec.PACS])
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
