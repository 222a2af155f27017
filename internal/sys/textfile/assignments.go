package textfile

import "strings"

// Assignments reads NAME=value lines, as the system's settings are written. Of two with one name, the later counts.
func Assignments(text string) map[string]string {
	values := map[string]string{}
	for line := range strings.Lines(text) {
		if name, value, found := strings.Cut(strings.TrimSpace(line), "="); found {
			values[name] = strings.Trim(value, `"'`)
		}
	}
	return values
}
