package search

import (
	"fmt"

	"utrust-agent/formats/internal/rules"
)

const widensWords = " If the rule refuses any of them now because it cannot make their number, those will type too."

func willType(old *rules.Rule, next rules.Spec) string {
	if next.Template() == old.Spec.Template() {
		return "will go on typing " + next.Template()
	}
	return fmt.Sprintf("will type %s in place of %s", next.Template(), old.Spec.Template())
}

func retypeWords(old *rules.Rule, next rules.Spec, widens bool) string {
	words := fmt.Sprintf("%s, which %s covers, %s. The rule is otherwise as it was.",
		next.Cards(), old.Label, willType(old, next))
	if widens {
		words += widensWords
	}
	return words
}

func splitWords(old *rules.Rule, next rules.Spec, widens bool) string {
	words := fmt.Sprintf("%s %s. The other cards of %s type as before.", next.Cards(), willType(old, next), old.Label)
	if widens {
		words += widensWords
	}
	return words
}
