package keys

import (
	"errors"
	"strings"
	"testing"
)

func TestParse(t *testing.T) {
	for name, want := range map[string]string{
		"enter":           "{ENTER}",
		"Return":          "{ENTER}",
		"f12":             "{F12}",
		"shift + ctrl+a":  "{CTRL+SHIFT+A}",
		"cmd+L":           "{WIN+L}",
		"delay 100 MS":    "{DELAY 100ms}",
		"CTRL+ALT+DELETE": "{CTRL+ALT+DELETE}",
	} {
		if got, err := Parse(name); err != nil || got.String() != want {
			t.Errorf("Parse(%q) = %v, %v; want %s", name, got, err, want)
		}
	}
}

func TestParseErrors(t *testing.T) {
	for name, want := range map[string]string{
		"CTLR+A":    `did you mean "CTRL"?`,
		"CTRL+ENTR": `did you mean "ENTER"?`,
		"DELAY 100": "{DELAY 100ms}",
		"DELAY 11s": "up to 10s",
		"CTRL+":     "a chord ends in",
	} {
		if _, err := Parse(name); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("Parse(%q): %v; want %q in it", name, err, want)
		}
	}
	for _, name := range []string{"uid", "A", "", "F25"} {
		if _, err := Parse(name); !errors.Is(err, ErrNotKey) {
			t.Errorf("Parse(%q): %v; want ErrNotKey", name, err)
		}
	}
}

func TestTextIsToldFromKeys(t *testing.T) {
	sequence := Sequence{{Text: "a{ENTER}"}, {Key: Enter}}
	if got, want := sequence.String(), "a{{ENTER}}{ENTER}"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
