package rules

import (
	"fmt"
	"slices"
	"strings"
)

// Cards puts the rule's conditions into words, as the start of a sentence.
func (s Spec) Cards() string {
	var phrases []string
	add := func(format, values string) {
		if values != "" {
			phrases = append(phrases, fmt.Sprintf(format, values))
		}
	}
	add("of the type %s", either(s.Card))
	add("with the application %s", either(s.Application))
	add("with the %s frame", s.Frame)
	if slices.Equal(s.Format, []string{ReaderFormat}) {
		phrases = append(phrases, "that the reader decodes itself")
	} else {
		add("in the format %s", either(s.Format))
	}
	add("with facility %s", either(s.Facility))
	add("with %s bits", either(s.BitLength))
	add("with a UID of %s bytes", either(s.UIDLength))
	add("whose UID starts with %s", either(s.UIDPrefix))
	add("on the reader %s", either(s.Reader))
	add("on the reader with the serial number %s", either(s.Serial))
	if s.PACS != nil {
		add("%s access-control data", map[bool]string{true: "with", false: "without"}[*s.PACS])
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
