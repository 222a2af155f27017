package config

import (
	"slices"
	"strings"
)

// outline is where each key and table of a file stands. The TOML library does not tell, and has no limit on nesting.
type outline struct {
	// normalized is the text with its keys in lower case. Every byte keeps its place.
	normalized []byte
	entries    []*entry
	byPath     map[string]*entry
}

// entry is a [header], a key with its value, or one item of a list.
type entry struct {
	// path numbers the items of lists: rule.0.keys.
	path string
	line int
	// The entry covers start to end, and its value starts at value. A header has no value.
	start, value, end int
	isHeader          bool
	// last is where the last key of a table, inline or under a header, ends.
	last   int
	parent *entry
}

// line returns the line of a path, or of the nearest table around it.
func (o *outline) line(path string) int {
	for parts := strings.Split(path, "."); len(parts) > 0; parts = parts[:len(parts)-1] {
		// A list of one may be written as that one.
		plain := slices.DeleteFunc(slices.Clone(parts), func(part string) bool { return part == "0" })
		for _, candidate := range [][]string{parts, plain} {
			if e := o.byPath[strings.Join(candidate, ".")]; e != nil {
				return e.line
			}
		}
	}
	// A table that is only implied by a dotted key.
	if at := slices.IndexFunc(o.entries, func(e *entry) bool { return strings.HasPrefix(e.path, path+".") }); at >= 0 {
		return o.entries[at].line
	}
	return 0
}
