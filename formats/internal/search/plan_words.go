package search

import (
	"fmt"

	"utrust-agent/formats/internal/rules"
)

const widensWords = " If the rule refuses any of them now because it cannot make their number, those will type too."

func retypeWords(old *rules.Rule, next rules.Spec, widens bool) string {
	words := fmt.Sprintf("%s, which %s covers, will type %s in place of %s. The rule is otherwise as it was.",
		next.Cards(), old.Label, next.Template(), old.Spec.Template())
	if widens {
		words += widensWords
	}
	return words
}

func splitWords(old *rules.Rule, next rules.Spec, widens bool) string {
	words := fmt.Sprintf("%s will type %s in place of %s. The other cards of %s type as before.",
		next.Cards(), next.Template(), old.Spec.Template(), old.Label)
	if widens {
		words += widensWords
	}
	return words
}
