package suggest

import "testing"

func TestHint(t *testing.T) {
	names := []string{"reverse", "mirror", "pad"}
	for word, want := range map[string]string{
		"revrese": `did you mean "reverse"?`,
		"MIROR":   `did you mean "mirror"?`,
		"x":       "use one of reverse, mirror, pad",
		"":        "use one of reverse, mirror, pad",
	} {
		if got := Hint(word, names); got != want {
			t.Errorf("Hint(%q) = %q, want %q", word, got, want)
		}
	}
}
