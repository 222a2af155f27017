package config

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"utrust-agent/formats"
	"utrust-agent/internal/config/sheet"
)

// TableSpec is a [[table]]: a file that gives the text to type for each key.
type TableSpec struct {
	Name string `toml:"name"`
	// File is relative to the configuration.
	File string `toml:"file"`
	// Key and Value are the headings of two columns.
	Key   string `toml:"key"`
	Value string `toml:"value"`
}

// Validate checks what can be checked without the file.
func (t *TableSpec) Validate() error {
	if slices.Contains([]string{t.Name, t.File, t.Key, t.Value}, "") {
		return errors.New(`it needs all of name, file, key and value: ` +
			`write them as in name = "staff", file = "staff.csv", key = "Card No." and value = "Login"`)
	}
	return nil
}

// PathIn returns where the file is, for a configuration in that folder.
func (t *TableSpec) PathIn(folder string) string { return Beside(folder, t.File) }

// Beside returns where a path leads that a configuration in that folder names.
func Beside(folder, path string) string {
	if filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(folder, path)
}

// tableFiles reads the tables and certificates of one configuration, and keeps what it read for a Watcher.
type tableFiles struct {
	folder string
	// lastGood, if set, returns what a file held when it was last loaded.
	lastGood func(path string) []byte
	contents map[string][]byte
	stamps   map[string]stamp
}

func tablesBeside(configPath string) *tableFiles {
	return &tableFiles{folder: filepath.Dir(configPath), contents: map[string][]byte{}, stamps: map[string]stamp{}}
}

func (f *tableFiles) load(specs []TableSpec) (tables map[string]formats.Table, warnings, faults []*formats.Fault) {
	tables = map[string]formats.Table{}
	for i, spec := range specs {
		if slices.ContainsFunc(specs[:i], func(other TableSpec) bool { return strings.EqualFold(other.Name, spec.Name) }) {
			faults = append(faults, &formats.Fault{
				Table: "table", Index: i, Key: "name", Err: fmt.Errorf("%q is already a table: choose another name", spec.Name),
			})
		}
		aboutFile := func(err error) *formats.Fault {
			return &formats.Fault{Table: "table", Index: i, Key: "file", Err: fmt.Errorf("%s: %w", spec.File, err)}
		}
		mapping, err := f.read(spec)
		if err != nil {
			faults = append(faults, aboutFile(err))
		}
		for _, warning := range mapping.Warnings {
			warnings = append(warnings, aboutFile(errors.New(warning)))
		}
		tables[spec.Name] = mapping.Table
	}
	return tables, warnings, faults
}

func (f *tableFiles) read(spec TableSpec) (sheet.Mapping, error) {
	path := spec.PathIn(f.folder)
	// Stamped first, so that a change during the read shows as one afterwards.
	f.stamps[path] = stampOf(path)
	content, err := sheet.ReadFile(path)
	if errors.Is(err, fs.ErrPermission) {
		return sheet.Mapping{}, fmt.Errorf("it cannot be read (%w): give it the same owner and rights as the configuration",
			err)
	}
	if err != nil {
		return sheet.Mapping{}, fmt.Errorf("it cannot be read (%w): put it beside the configuration, or correct its name",
			err)
	}
	f.contents[path] = content
	mapping, err := mappingOf(content, spec)
	if err != nil || f.lastGood == nil {
		return mapping, err
	}
	if old := f.lastGood(path); isCutShort(old, content) ||
		(endsLine(old) && !endsLine(content) && !sheet.IsWorkbook(content)) {
		if before, _ := mappingOf(old, spec); !maps.Equal(before.Table, mapping.Table) {
			return sheet.Mapping{},
				errors.New("it looks cut short, beside the last one that was good: " +
					"copy it again, or if it is meant to end so, add an empty line at its end")
		}
	}
	return mapping, nil
}

func mappingOf(content []byte, spec TableSpec) (sheet.Mapping, error) {
	sheets, err := sheet.Parse(content)
	if err != nil {
		return sheet.Mapping{}, err
	}
	return sheet.NewMapping(sheets, spec.Key, spec.Value)
}

// endsLine looks at two bytes, for UTF-16.
func endsLine(content []byte) bool {
	return bytes.ContainsAny(content[max(0, len(content)-2):], "\r\n")
}

// stamp tells whether a file has changed without reading it, which for a long table would cost too much each second.
type stamp struct{ info fs.FileInfo }

func stampOf(path string) stamp {
	info, _ := os.Stat(path) // a missing file has no info
	return stamp{info}
}

func (s stamp) equal(other stamp) bool {
	if s.info == nil || other.info == nil {
		return s.info == other.info
	}
	return os.SameFile(s.info, other.info) && s.info.Size() == other.info.Size() && s.info.Mode() == other.info.Mode() &&
		s.info.ModTime().Equal(other.info.ModTime())
}
