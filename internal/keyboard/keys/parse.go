package keys

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"utrust-agent/internal/sys/suggest"
)

// MaxDelay is the longest single pause. The keyboard is held for its length, so other readers wait.
const MaxDelay = 10 * time.Second

// ErrNotKey says that a name is no key, chord or pause at all, as opposed to a faulty one.
var ErrNotKey = errors.New("not a key")

var aliases = map[string]string{
	"RETURN": "ENTER", "ESCAPE": "ESC", "DEL": "DELETE", "PGUP": "PAGEUP", "PGDN": "PAGEDOWN",
	"CONTROL": "CTRL", "OPTION": "ALT", "CMD": "WIN", "SUPER": "WIN",
}

// Names lists every named key.
func Names() []string {
	var names []string
	for _, key := range []Key{
		Enter, Tab, Escape, Backspace, Space, Delete, Insert, Home, End, PageUp, PageDown, Up, Down, Left, Right,
	} {
		names = append(names, string(key))
	}
	for n := 1; n <= 24; n++ {
		names = append(names, "F"+strconv.Itoa(n))
	}
	return names
}

var keyNames = Names()

// Parse reads what stands between a template's braces: ENTER, CTRL+A or DELAY 100ms, in any case.
func Parse(name string) (Stroke, error) {
	if words := strings.Fields(name); len(words) > 0 && strings.EqualFold(words[0], "DELAY") {
		return parseDelay(strings.Join(words[1:], ""))
	}
	parts := strings.Split(strings.ToUpper(name), "+")
	for i, part := range parts {
		parts[i] = strings.TrimSpace(part)
		if canonical, ok := aliases[parts[i]]; ok {
			parts[i] = canonical
		}
	}
	last := parts[len(parts)-1]
	stroke := Stroke{Key: Key(last)}
	for _, part := range parts[:len(parts)-1] {
		bit, err := suggest.Choose("modifier", part, modifierNames)
		if err != nil {
			return Stroke{}, err
		}
		stroke.Modifiers |= 1 << bit
	}
	switch {
	case slices.Contains(keyNames, last), stroke == Stroke{Key: Lock}:
		return stroke, nil
	case stroke.Modifiers == 0:
		return Stroke{}, ErrNotKey
	case len(last) == 1 && strings.Contains("ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789", last):
		return stroke, nil
	}
	return Stroke{}, fmt.Errorf("a chord ends in a letter, a digit or a named key, not %.64q: %s", last,
		suggest.Hint(last, keyNames))
}

func parseDelay(length string) (Stroke, error) {
	delay, err := time.ParseDuration(strings.ToLower(length))
	if err != nil || delay <= 0 || delay > MaxDelay {
		return Stroke{}, fmt.Errorf("DELAY takes a time with its unit, up to %v: write {DELAY 100ms}", MaxDelay)
	}
	return Stroke{Delay: delay}, nil
}
