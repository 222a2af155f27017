package config

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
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
	// Key and Value name columns, by heading or by number.
	Key   []string `toml:"key"`
	Value string   `toml:"value"`
	// Where has, for some columns, the texts of which a row must have one to count.
	Where map[string][]string `toml:"where"`
}

// TableSize says how much of a table's file can be used.
type TableSize struct {
	Name   string `json:"name"`
	Rows   int    `json:"rows"`
	Usable int    `json:"usable"`
}

// Validate checks what can be checked without the file.
func (t *TableSpec) Validate() error {
	if t.Key == nil || slices.Contains(append([]string{t.Name, t.File, t.Value}, t.Key...), "") {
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
	lastGood  func(path string) []byte
	histories *listHistories
	// unsaved has, by path, the files that are not written yet.
	unsaved  map[string][]byte
	contents map[string][]byte
	stamps   map[string]stamp
}

func tablesBeside(configPath string) *tableFiles {
	return &tableFiles{folder: filepath.Dir(configPath), contents: map[string][]byte{}, stamps: map[string]stamp{}}
}

func (f *tableFiles) load(c *Config) (tables map[string]formats.Table, warnings, faults []*formats.Fault) {
	specs := c.Table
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
		c.TableSizes = append(c.TableSizes, TableSize{spec.Name, mapping.Rows, mapping.Usable})
	}
	return tables, warnings, faults
}

func (f *tableFiles) read(spec TableSpec) (sheet.Mapping, error) {
	path := spec.PathIn(f.folder)
	// Stamped first, so that a change during the read shows as one afterwards.
	f.stamps[path] = stampOf(path)
	if content, isNew := f.unsaved[path]; isNew {
		return mappingOf(content, spec, nil)
	}
	content, err := sheet.ReadFile(path)
	if errors.Is(err, fs.ErrPermission) {
		return sheet.Mapping{}, fmt.Errorf("it cannot be read (%w): give it the same owner and rights as the configuration",
			err)
	}
	if err != nil {
		return sheet.Mapping{}, fmt.Errorf("it cannot be read (%w): put it beside the configuration, or correct its name",
			err)
	}
	var old []byte
	if f.lastGood != nil {
		old = f.lastGood(path)
	}
	// Whole rows that are missing can only refuse their cards, but a cut row could type part of a value.
	var earlier sheet.Mapping
	if !endsLine(content) && !sheet.IsWorkbook(content) && (endsLine(old) || isCutShort(old, content)) {
		earlier, _ = mappingOf(old, spec, nil) // it was good, unless the columns have been changed since
	}
	mapping, err := mappingOf(content, spec, earlier.Table)
	// A file that is cut short must not become the measure of the next one. Another table may have found that already.
	if _, judged := f.contents[path]; !judged {
		f.contents[path] = content
	}
	if mapping.LastRowRefused && earlier.Table != nil {
		f.contents[path] = old
	}
	return mapping, err
}

func mappingOf(content []byte, spec TableSpec, earlier formats.Table) (sheet.Mapping, error) {
	sheets, err := sheet.Parse(content)
	if err != nil {
		return sheet.Mapping{}, err
	}
	return sheet.NewMapping(sheets, sheet.Selection{Keys: spec.Key, Value: spec.Value, Where: spec.Where}, earlier)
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
