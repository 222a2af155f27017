package formats

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"

	"utrust-agent/internal/card"
	"utrust-agent/internal/sys/suggest"
	"utrust-agent/lf"
	"utrust-agent/pacs"
)

// RuleSpec is a [[rule]] table. An empty condition holds for every card.
type RuleSpec struct {
	Name string `toml:"name"`

	Card        []card.Type        `toml:"card"`
	Reader      []string           `toml:"reader"`
	Serial      []string           `toml:"serial"`
	PACS        *bool              `toml:"pacs"`
	Frame       string             `toml:"frame"`
	Format      []string           `toml:"format"`
	Facility    []uint64           `toml:"facility"`
	BitLength   []uint64           `toml:"bit_length"`
	UIDLength   []uint64           `toml:"uid_length"`
	UIDPrefix   []card.Hex         `toml:"uid_prefix"`
	Application []card.Application `toml:"application"`

	RandomUID bool         `toml:"random_uid"`
	Read      *card.Memory `toml:"read"`
	// PIVTrust names the certificates under which a PIV card must prove itself.
	PIVTrust string `toml:"piv_trust"`
	// Keys is nil where the rule leaves the template to its default.
	Keys     *string `toml:"keys"`
	OnRemove string  `toml:"on_remove"`
	Refuse   *string `toml:"refuse"`
}

// Template returns the rule's keys, or else the card's number and Enter.
func (s RuleSpec) Template() string {
	switch {
	case s.Keys != nil:
		return *s.Keys
	case s.PIVTrust != "":
		return "{piv.uuid}{ENTER}"
	case s.Read == nil && len(s.Application) == 1 && bytes.Equal(s.Application[0], card.PKOCApplication):
		return "{pkoc}{ENTER}"
	case s.Read.GivesBits():
		return "{number}{ENTER}"
	case s.Read != nil:
		return "{data}{ENTER}"
	case s.asksForAccess():
		return "{number}{ENTER}"
	}
	return "{uid}{ENTER}"
}

func (s RuleSpec) asksForAccess() bool {
	return (s.PACS != nil && *s.PACS) || len(s.Format)+len(s.Facility)+len(s.BitLength) > 0
}

// Fault is what is wrong with one key of one [[rule]], [[format]] or [[table]].
type Fault struct {
	// Table is "rule", "format" or "table", and Index counts those tables from 0.
	Table string
	Index int
	Key   string
	Err   error
}

func (f *Fault) Error() string { return fmt.Sprintf("%s %d: %s: %v", f.Table, f.Index+1, f.Key, f.Err) }
func (f *Fault) Unwrap() error { return f.Err }

// Rules is a checked list of rules. It is safe for concurrent use.
type Rules struct {
	rules  []*rule
	site   []*pacs.Format
	tables map[string]Table
	judges map[string]Judge
	// refusal, if set, stands in for the rules.
	refusal error
}

type rule struct {
	spec  RuleSpec
	label string

	formats           []*pacs.Format
	takesReaderFormat bool
	frame             *lf.Kind
	keys, onRemove    template
	judge             Judge
}

var defaultFormats = []string{"H10301", "C1k35s", "C1k48s", readerFormat}

// Compile checks rules and a site's own formats. It returns the rules or else every fault.
func Compile(specs []RuleSpec, siteFormats []pacs.Spec) (*Rules, []*Fault) {
	return Site{Formats: siteFormats}.Compile(specs)
}

// Compile checks the site's formats, and rules that may name them and its tables. It returns the rules or else every fault.
func (s Site) Compile(specs []RuleSpec) (*Rules, []*Fault) {
	rules := &Rules{tables: s.Tables, judges: s.Judges}
	var faults []*Fault
	byName := indexFormats(pacs.Formats())
	for i, spec := range s.Formats {
		format, err := pacs.NewFormat(spec)
		name := strings.ToLower(strings.TrimSpace(spec.Name))
		if fault, ok := errors.AsType[*pacs.SpecError](err); ok {
			faults = append(faults, &Fault{"format", i, fault.Key, fault.Err})
		} else if _, taken := byName[name]; taken || slices.Contains(frameNames, name) {
			faults = append(faults, &Fault{"format", i, "name", fmt.Errorf("%q is already a format: choose another name", spec.Name)})
		}
		byName[name] = format
		rules.site = append(rules.site, format)
	}
	if faults != nil {
		return nil, faults
	}
	for i, spec := range specs {
		r := &rule{spec: spec, label: fmt.Sprintf("rule %d", i+1)}
		if spec.Name != "" {
			r.label = fmt.Sprintf("rule %q", spec.Name)
		}
		if key, err := r.compile(byName, rules); err != nil {
			faults = append(faults, &Fault{"rule", i, key, err})
		}
		rules.rules = append(rules.rules, r)
	}
	if faults != nil {
		return nil, faults
	}
	return rules, nil
}

// Refusing returns rules that answer every card with this refusal.
func Refusing(why error) *Rules { return &Rules{refusal: why} }

// FromTemplate returns rules that give every card one template.
func FromTemplate(keys string) (*Rules, error) { return new(Rules).Only(RuleSpec{Keys: &keys}) }

// Only returns one rule in place of these, with the site's own formats and tables still known.
func (r *Rules) Only(spec RuleSpec) (*Rules, error) {
	only := &Rules{site: r.site, tables: r.tables, judges: r.judges, rules: []*rule{{spec: spec, label: "the template"}}}
	if _, err := only.rules[0].compile(indexFormats(only.allFormats()), only); err != nil {
		return nil, err
	}
	return only, nil
}

// indexFormats has the reader's own format too, as nil.
func indexFormats(formats []*pacs.Format) map[string]*pacs.Format {
	byName := map[string]*pacs.Format{readerFormat: nil}
	for _, format := range formats {
		byName[strings.ToLower(format.Name)] = format
	}
	return byName
}

func (r *Rules) allFormats() []*pacs.Format { return slices.Concat(r.site, pacs.Formats()) }

var frameNames = func() (names []string) {
	for _, kind := range lf.Kinds {
		names = append(names, kind.Name)
	}
	return names
}()

// compile returns the key at fault with its error.
func (r *rule) compile(byName map[string]*pacs.Format, all *Rules) (key string, err error) {
	if r.spec.PACS != nil && !*r.spec.PACS && r.spec.asksForAccess() {
		return "pacs", errors.New("false contradicts format, facility and bit_length, so the rule can never be reached: remove one")
	}
	// Some frames fix their own layout, and people look for those under format.
	if len(r.spec.Format) == 1 && r.spec.Frame == "" && slices.Contains(frameNames, strings.ToLower(r.spec.Format[0])) {
		r.spec.Keys = new(r.spec.Template())
		r.spec.Frame = r.spec.Format[0]
		r.spec.Format = nil
	}
	if r.spec.Frame != "" {
		index, err := suggest.Choose("frame", r.spec.Frame, frameNames)
		if err != nil {
			return "frame", err
		}
		r.frame = &lf.Kinds[index]
	}
	if err := r.findFormats(byName, all); err != nil {
		return "format", err
	}
	if len(r.spec.Facility) > 0 && !r.mayHave(pacs.RoleFacility) {
		return "facility", errors.New("the rule's format has no facility code, so the rule can never be reached: remove this, or name another format")
	}
	if r.spec.Read != nil {
		if err := r.spec.Read.Validate(); err != nil {
			return "read", err
		}
		if err := r.spec.Read.CheckReadOnly(); err != nil {
			return "read", err
		}
	}
	r.judge = all.judges[r.spec.PIVTrust]
	if r.spec.PIVTrust != "" && r.judge == nil {
		return "piv_trust", errors.New("its certificates have not been loaded: name their folder in the configuration")
	}
	return r.compileAction(all.tables)
}

func (r *rule) findFormats(byName map[string]*pacs.Format, all *Rules) error {
	names := r.spec.Format
	if len(names) == 0 {
		names = defaultFormats
	}
	for _, name := range names {
		switch format, known := byName[strings.ToLower(strings.TrimSpace(name))]; {
		case !known:
			known := []string{readerFormat}
			for _, format := range all.allFormats() {
				known = append(known, format.Name)
			}
			return fmt.Errorf("unknown format %.64q: %s", name, suggest.Hint(name, known))
		case format == nil:
			r.takesReaderFormat = true
		default:
			r.formats = append(r.formats, format)
		}
	}
	return nil
}

func (r *rule) mayHave(role pacs.Role) bool {
	return len(r.spec.Format) == 0 || (r.takesReaderFormat && (role == pacs.RoleFacility || role == pacs.RoleNumber)) ||
		slices.ContainsFunc(r.formats, func(f *pacs.Format) bool { return f.Has(role) })
}

func (r *rule) compileAction(tables map[string]Table) (key string, err error) {
	switch {
	case r.spec.Refuse != nil && (r.spec.Keys != nil || r.spec.OnRemove != ""):
		return "refuse", errors.New("a rule cannot both refuse and type: remove refuse, or keys and on_remove")
	case r.spec.Refuse != nil && *r.spec.Refuse == "":
		return "refuse", errors.New(`it is empty: give the reason for the log, as in refuse = "visitor badge"`)
	case r.spec.Refuse != nil:
		return "", nil
	case r.spec.Template() == "" && r.spec.OnRemove == "":
		return "keys", errors.New(`it is empty: write what to type, as in "{uid}{ENTER}"`)
	}
	if r.keys, err = r.compileTemplate(r.spec.Template(), tables); err != nil {
		return "keys", err
	}
	r.onRemove, err = r.compileTemplate(r.spec.OnRemove, tables)
	return "on_remove", err
}

func (r *rule) compileTemplate(text string, tables map[string]Table) (template, error) {
	parsed, err := parseTemplate(text)
	if err != nil {
		return nil, err
	}
	for _, p := range parsed {
		switch {
		case p.value == nil:
		case p.value.name == "data" && r.spec.Read == nil:
			return nil, errors.New("{data} needs to know where the data is: add read = { block = 4, length = 16 } to the rule")
		case p.value.field != "" && !r.mayHave(p.value.field):
			return nil, fmt.Errorf("the rule's format has no %s field: remove {%[1]s}, or name another format", p.value.name)
		}
	}
	return parsed, parsed.findTables(tables)
}
