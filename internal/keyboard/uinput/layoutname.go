package uinput

import (
	"cmp"
	"strings"
)

func layoutName(layouts, variants, options string) string {
	names := strings.Split(layouts, ",")
	for i, variant := range strings.Split(variants, ",") {
		if i < len(names) && variant != "" {
			names[i] += "(" + variant + ")"
		}
	}
	return strings.TrimSpace(strings.Join(names, ",") + " " + options)
}

// LayoutOfEnvironment returns the layout of a compositor, such as cage, that takes it from XKB's variables alone.
func LayoutOfEnvironment(variable func(name string) string) string {
	return layoutName(cmp.Or(variable("XKB_DEFAULT_LAYOUT"), "us"), variable("XKB_DEFAULT_VARIANT"),
		variable("XKB_DEFAULT_OPTIONS"))
}
