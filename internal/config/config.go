// Package config loads and validates the TOML configuration, reports each error with its line, watches the file for
// changes, and edits it in place.
package config

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"reflect"
	"slices"
	"strings"
	"sync"

	"github.com/BurntSushi/toml"

	utrustagent "utrust-agent"
	"utrust-agent/formats"
	"utrust-agent/internal/card/piv"
	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/reader"
	"utrust-agent/internal/refusal"
	"utrust-agent/internal/web"
	"utrust-agent/pacs"
)

// Version is the newest format of the file that this program knows.
const Version = 1

// Limits on a file, far above real use.
const (
	MaxSize    = 1 << 20
	MaxRules   = 2000
	MaxFormats = 200
	maxTables  = 16
	maxValues  = 50_000
	maxDepth   = 8
)

// File has a field for each key of the configuration file.
type File struct {
	Version  int                `toml:"version"`
	Reader   reader.Options     `toml:"reader"`
	Keyboard keyboard.Options   `toml:"keyboard"`
	Feedback reader.Feedback    `toml:"feedback"`
	Windows  Windows            `toml:"windows"`
	Web      web.Options        `toml:"web"`
	Log      Log                `toml:"log"`
	Rule     []formats.RuleSpec `toml:"rule"`
	Format   []pacs.Spec        `toml:"format"`
	Table    []TableSpec        `toml:"table"`
	// Notices has a site's own words for the notices, by refusal code.
	Notices Notices `toml:"notices"`
}

// Windows is the [windows] table. Other systems take it, and do nothing with it.
type Windows struct {
	// Elevated lets the helper type into programs that run as administrator.
	Elevated bool `toml:"elevated"`
	// Kiosk lets it type into an app that runs above the lock screen.
	Kiosk bool `toml:"kiosk"`
	// EnableEscapes lets the service allow reader commands for each new uTrust.
	EnableEscapes bool `toml:"enable_escapes"`
}

// Log is the [log] table.
type Log struct {
	CardNumbers bool `toml:"card_numbers"`
}

// Config is a validated configuration. It is immutable.
type Config struct {
	File
	Rules *formats.Rules
	// Path is empty for the built-in configuration.
	Path     string
	Warnings []Problem
	// Digest is the same wherever the file and its tables are, whatever their encoding and line ends. It is too short to
	// give a card key away.
	Digest string
	// TableSizes has an entry for each table.
	TableSizes []TableSize
	// OwnRules is set where the file has rules, and not the built-in ones.
	OwnRules bool
	// trusts are by the folder that rules give as piv_trust.
	trusts map[string]*piv.Trust
}

// Builtin returns the configuration of config.example.toml.
var Builtin = sync.OnceValue(func() *Config {
	builtin, err := parse(utrustagent.ExampleConfig, File{}, false, nil)
	if err != nil {
		panic(err)
	}
	builtin.OwnRules = false
	return builtin
})

// Refusing returns a configuration that types nothing, for when the real one cannot be used.
func Refusing() *Config {
	refusing := *Builtin()
	refusing.Rule = nil
	refusing.Digest = ""
	refusing.Rules = formats.Refusing(refusal.New(refusal.ConfigFault, "the configuration has a fault",
		"run `utrust-agent check` as an administrator"))
	return &refusing
}

// Parse reads a file's content, and its tables from the working folder. Its errors are of type *Error.
func Parse(content []byte) (*Config, error) { return parseContent(content, tablesBeside("")) }

func parseContent(content []byte, files *tableFiles) (*Config, error) {
	text, guessed, err := decodeText(content)
	if err != nil {
		return nil, err
	}
	return parse(text, Builtin().File, guessed, files)
}

// bindFile reads the keys of a text over the defaults, and does not look at what the rules mean.
func bindFile(text string, defaults File) (*Config, *outline, error) {
	o, err := scan(text)
	if err != nil {
		return nil, nil, err
	}
	var tree map[string]any
	if _, err := toml.Decode(string(o.normalized), &tree); err != nil {
		fault, _ := errors.AsType[toml.ParseError](err)
		return nil, nil, failure(fault.Position.Line,
			"this is not valid TOML (%s): compare the line with config.example.toml", strings.TrimSuffix(fault.Message, "."))
	}
	if version, _ := tree["version"].(int64); version > Version {
		return nil, nil, failure(o.line("version"),
			"the file is of version %d, and this program knows %d: update utrust-agent", version, Version)
	}
	c := &Config{File: defaults, OwnRules: tree["rule"] != nil}
	b := binder{outline: o}
	b.bind(reflect.ValueOf(&c.File).Elem(), tree, "", "")
	if b.problems != nil {
		return nil, nil, newError(b.problems)
	}
	return c, o, nil
}

func parse(text string, defaults File, encodingGuessed bool, files *tableFiles) (*Config, error) {
	c, o, err := bindFile(text, defaults)
	if err != nil {
		return nil, err
	}
	tables, tableWarnings, faults := files.load(c)
	c.Digest = digestOf(text, tables)
	judges, trustWarnings, trustFaults := files.loadTrusts(c)
	faults = append(faults, trustFaults...)
	if faults == nil {
		c.Rules, faults = formats.Site{Formats: c.Format, Tables: tables, Judges: judges}.Compile(c.Rule)
	}
	if faults != nil {
		return nil, newError(o.problemsOf(faults))
	}
	c.Warnings = o.problemsOf(slices.Concat(c.Rules.Unreachable(), c.Rules.SameForEveryone(), c.Rules.UnfitTables(),
		c.Rules.Unproved(), backslashKeys(c.Rule), tableWarnings, trustWarnings))
	if c.Web.Otherwise == web.Refuse && !c.Web.IsOn() {
		c.Warnings = append(c.Warnings, Problem{
			Line: o.line("web.otherwise"), Key: "web.otherwise",
			Message: "otherwise: without origins, every badge is typed all the same: add the page's, or remove this line",
		})
	}
	if encodingGuessed {
		c.Warnings = append(c.Warnings, o.problemsOf(guessedTemplates(c.Rule))...)
	}
	return c, nil
}

func digestOf(text string, tables map[string]formats.Table) string {
	digest := sha256.New()
	_, _ = io.WriteString(digest, strings.TrimSpace(text)) // a hash takes everything
	_ = json.NewEncoder(digest).Encode(tables)             // it sorts the keys
	return fmt.Sprintf("%.4x", digest.Sum(nil))
}

// Peek returns what a file says, without reading its tables or checking its rules.
func Peek(path string) (File, error) {
	text, err := readAsText(path)
	if err != nil {
		return File{}, err
	}
	c, _, err := bindFile(text, Builtin().File)
	if err != nil {
		return File{}, err
	}
	return c.File, nil
}

// Read returns a file's content, but never much more than MaxSize of it.
func Read(path string) ([]byte, error) {
	file, err := os.Open(path)
	var content []byte
	if err == nil {
		content, err = io.ReadAll(io.LimitReader(file, MaxSize+1))
		_ = file.Close() // only read
	}
	cure := "check its name"
	if errors.Is(err, fs.ErrNotExist) {
		if other := similarFile(path); other != "" {
			cure += "; " + other + " is in that folder"
		}
	}
	if errors.Is(err, fs.ErrPermission) {
		cure = AdminAdvice
	}
	if err != nil {
		return nil, &Error{
			Problems: []Problem{{Message: fmt.Sprintf("cannot read the configuration (%v): %s", err, cure)}}, cause: err,
		}
	}
	return content, nil
}

// Load reads the file at path. For "" it reads the one in the usual place or, if none is there, gives the built-in one.
func Load(path string) (*Config, error) {
	_, c, err := Watch(path)
	return c, err
}

func parseFile(path string, content []byte, files *tableFiles) (*Config, error) {
	c, err := parseContent(content, files)
	if fault, ok := errors.AsType[*Error](err); ok {
		fault.Path = path
		return nil, fault
	}
	c.Path = path
	return c, nil
}

// HoldsSecrets reports whether any rule has a card key, a password, or APDUs that may carry one.
func (f *File) HoldsSecrets() bool {
	return slices.ContainsFunc(f.Rule, func(rule formats.RuleSpec) bool { return rule.Read.HoldsSecrets() })
}
