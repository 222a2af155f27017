package keys

import (
	"errors"
	"fmt"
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

func TestWhichStrokesLock(t *testing.T) {
	for _, test := range []struct{ system, name, want string }{
		{"linux", "lock", "1 true"}, {"darwin", "LOCK", "1 true"}, {"windows", "Lock", "1 true"},
		{"windows", "win+l", "1 true"}, {"linux", "win+l", "{WIN+L}1 false"},
		{"windows", "shift+win+l", "{SHIFT+WIN+L}1 false"},
	} {
		stroke, err := Parse(test.name)
		rest, locks := Sequence{stroke, {Text: "1"}}.WithoutLock(test.system)
		if got := fmt.Sprint(rest, " ", locks); err != nil || got != test.want {
			t.Errorf("{%s} on %s: %s, %v", test.name, test.system, got, err)
		}
	}
	if _, err := Parse("CTRL+LOCK"); err == nil {
		t.Error("the lock took a modifier")
	}
}
