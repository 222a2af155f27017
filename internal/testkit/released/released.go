// Package released holds the program to what it has promised. Each file in testdata lists one kind of promise, a line
// each. A later version may add to a list, and may never lose or change a line.
package released

import (
	"encoding"
	"encoding/json"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"utrust-agent/internal/testkit"
)

// recordVariable is set at a release, to add all that is new to the lists.
const recordVariable = "UTRUST_RECORD_RELEASE"

// Hold fails the test for each line of the named list that is not among the present ones.
func Hold(t *testing.T, list string, present []string) {
	t.Helper()
	path := filepath.Join(testkit.Root(), "internal/testkit/released/testdata", list+".txt")
	content, err := os.ReadFile(path)
	testkit.Must(t, err)
	promised := strings.FieldsFunc(string(content), func(r rune) bool { return r == '\n' || r == '\r' })
	for _, line := range promised {
		if !slices.Contains(present, line) {
			t.Errorf("this was released, and has gone or changed: %s", line)
		}
	}
	if os.Getenv(recordVariable) != "" && !t.Failed() {
		lines := slices.Compact(slices.Sorted(slices.Values(present)))
		testkit.Must(t, os.WriteFile(path, []byte(strings.Join(lines, "\n")+"\n"), 0o644))
	} else if len(promised) == 0 {
		t.Errorf("%s is empty: restore it from the last release", path)
	}
}

// JSONFields describes each field that T is written with, as "label.path kind".
func JSONFields[T any](label string) []string { return describeJSON(label, reflect.TypeFor[T]()) }

func describeJSON(path string, t reflect.Type) []string {
	if t.Implements(reflect.TypeFor[encoding.TextMarshaler]()) || t.Implements(reflect.TypeFor[json.Marshaler]()) {
		return []string{path + " string"}
	}
	switch t.Kind() {
	case reflect.Pointer:
		return describeJSON(path, t.Elem())
	case reflect.Slice:
		return describeJSON(path+"[]", t.Elem())
	case reflect.Map:
		return describeJSON(path+".*", t.Elem())
	case reflect.Struct:
		return describeObject(path, t)
	case reflect.String, reflect.Bool:
		return []string{path + " " + t.Kind().String()}
	}
	return []string{path + " number"}
}

func describeObject(path string, t reflect.Type) (lines []string) {
	for field := range t.Fields() {
		name, options, _ := strings.Cut(field.Tag.Get("json"), ",")
		switch {
		case field.Anonymous && name == "":
			lines = append(lines, describeJSON(path, field.Type)...)
			continue
		case !field.IsExported() || name == "-":
			continue
		case name == "":
			name = field.Name
		}
		lines = append(lines, describeJSON(path+"."+name, field.Type)...)
		if options == "" {
			lines = append(lines, path+"."+name+" is always there")
		}
	}
	return lines
}
