// Package keys describes what to type, apart from any keyboard layout or operating system.
package keys

import (
	"slices"
	"strings"
	"time"
)

// Key is a named key in upper case ("ENTER", "F5"), or the letter or digit of a chord.
type Key string

// The named keys, apart from F1 to F24.
const (
	Enter     Key = "ENTER"
	Tab       Key = "TAB"
	Escape    Key = "ESC"
	Backspace Key = "BACKSPACE"
	Space     Key = "SPACE"
	Delete    Key = "DELETE"
	Insert    Key = "INSERT"
	Home      Key = "HOME"
	End       Key = "END"
	PageUp    Key = "PAGEUP"
	PageDown  Key = "PAGEDOWN"
	Up        Key = "UP"
	Down      Key = "DOWN"
	Left      Key = "LEFT"
	Right     Key = "RIGHT"
)

// Lock is no key of a keyboard. It locks the session, by the system's own call.
const Lock Key = "LOCK"

// Modifiers is the set of keys that a chord holds down.
type Modifiers uint8

// Win is the Super key on Linux and Command on macOS.
const (
	Ctrl Modifiers = 1 << iota
	Alt
	Shift
	Win
)

var modifierNames = []string{"CTRL", "ALT", "SHIFT", "WIN"}

// Stroke is one of three things: literal text, a key with its modifiers, or a pause.
type Stroke struct {
	Text      string        `json:"text,omitempty"`
	Key       Key           `json:"key,omitempty"`
	Modifiers Modifiers     `json:"modifiers,omitempty"`
	Delay     time.Duration `json:"delay,omitempty"`
}

var braceEscaper = strings.NewReplacer("{", "{{", "}", "}}")

// String writes the stroke as a template would, so that text which spells a key's name is told from the key.
func (s Stroke) String() string {
	switch {
	case s.Key != "":
		chord := ""
		for i, name := range modifierNames {
			if s.Modifiers&(1<<i) != 0 {
				chord += name + "+"
			}
		}
		return "{" + chord + string(s.Key) + "}"
	case s.Delay > 0:
		return "{DELAY " + s.Delay.String() + "}"
	default:
		return braceEscaper.Replace(s.Text)
	}
}

// Sequence is everything that one tap types.
type Sequence []Stroke

// String writes the sequence as a template would: 1603{ENTER}.
func (s Sequence) String() string {
	var out strings.Builder
	for _, stroke := range s {
		out.WriteString(stroke.String())
	}
	return out.String()
}

// WithoutLock returns the strokes that are keys, and whether any other asked for the lock. Windows overlooks a Win+L
// that a program sends, so on that system it counts as such a request.
func (s Sequence) WithoutLock(system string) (rest Sequence, locks bool) {
	asksForLock := func(stroke Stroke) bool {
		return stroke.Key == Lock || (system == "windows" && stroke == Stroke{Key: "L", Modifiers: Win})
	}
	if !slices.ContainsFunc(s, asksForLock) {
		return s, false
	}
	return slices.DeleteFunc(slices.Clone(s), asksForLock), true
}

// Text returns the characters alone, without keys and pauses.
func (s Sequence) Text() string {
	var out strings.Builder
	for _, stroke := range s {
		out.WriteString(stroke.Text)
	}
	return out.String()
}
