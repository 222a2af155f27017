package config

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"utrust-agent/formats"
	"utrust-agent/internal/card"
)

// Quote writes text as a TOML string.
func Quote(text string) string {
	var quoted strings.Builder
	for _, r := range text {
		switch {
		case r == '"' || r == '\\':
			quoted.WriteString(`\` + string(r))
		case r < ' ' || r == 0x7F:
			fmt.Fprintf(&quoted, `\u%04X`, r)
		default:
			quoted.WriteRune(r)
		}
	}
	return `"` + quoted.String() + `"`
}

// List writes values, each already TOML, as a list.
func List(values []string) string { return "[" + strings.Join(values, ", ") + "]" }

func oneOrList[T any](values []T, write func(T) string) string {
	written := make([]string, len(values))
	for i, value := range values {
		written[i] = write(value)
	}
	if len(written) <= 1 {
		return strings.Join(written, "")
	}
	return List(written)
}

// Conditions returns a rule's conditions as TOML, one to a string.
func Conditions(rule formats.RuleSpec) (lines []string) {
	add := func(key, value string) {
		if value != "" && value != `""` {
			lines = append(lines, key+" = "+value)
		}
	}
	number := func(n uint64) string { return strconv.FormatUint(n, 10) }
	add("card", oneOrList(rule.Card, func(t card.Type) string { return Quote(string(t)) }))
	add("reader", oneOrList(rule.Reader, Quote))
	add("serial", oneOrList(rule.Serial, Quote))
	if rule.PACS != nil {
		add("pacs", strconv.FormatBool(*rule.PACS))
	}
	add("frame", Quote(rule.Frame))
	add("format", oneOrList(rule.Format, Quote))
	add("facility", oneOrList(rule.Facility, number))
	add("bit_length", oneOrList(rule.BitLength, number))
	add("uid_length", oneOrList(rule.UIDLength, number))
	add("uid_prefix", oneOrList(rule.UIDPrefix, func(prefix card.Hex) string { return Quote(prefix.String()) }))
	add("application", oneOrList(rule.Application, func(a card.Application) string { return Quote(a.String()) }))
	return lines
}

// RuleText writes a rule that has a name, conditions, and keys or a reason to refuse.
func RuleText(rule formats.RuleSpec) string {
	outcome := "keys = " + Quote(rule.Template())
	if rule.Refuse != nil {
		outcome = "refuse = " + Quote(*rule.Refuse)
	}
	lines := slices.Concat([]string{"[[rule]]", "name = " + Quote(rule.Name)}, Conditions(rule), []string{outcome})
	return strings.Join(lines, "\n") + "\n"
}

// Standalone writes a whole configuration of one rule, with the site's own format if the rule names one.
func (f *File) Standalone(rule formats.RuleSpec) string {
	text := fmt.Sprintf("# Cards that this rule does not cover are refused.\nversion = %d\n\n", Version)
	for _, format := range f.Format {
		if !slices.Contains(rule.Format, strings.TrimSpace(format.Name)) {
			continue
		}
		text += fmt.Sprintf("[[format]]\nname = %s\nlength = %d\n", Quote(format.Name), format.Length)
		for _, field := range [][2]string{
			{"facility", Quote(format.Facility)}, {"number", Quote(format.Number)}, {"issue", Quote(format.Issue)},
			{"oem", Quote(format.OEM)},
			{"fixed", oneOrList(format.Fixed, Quote)}, {"parity", oneOrList(format.Parity, Quote)},
		} {
			if field[1] != "" && field[1] != `""` {
				text += field[0] + " = " + field[1] + "\n"
			}
		}
		text += "\n"
	}
	return text + RuleText(rule)
}

// OwnRules writes the built-in rules into a file that has none, so that they can be edited.
func (d *Document) OwnRules() error {
	if slices.ContainsFunc(d.outline.entries, func(e *entry) bool {
		return e.path == "rule" || strings.HasPrefix(e.path, "rule.")
	}) {
		return nil
	}
	for _, rule := range Builtin().Rule {
		if err := d.appendBlock(RuleText(rule)); err != nil {
			return err
		}
	}
	return nil
}

// ruleBlock returns where a rule stands, from the comments just above it to the end of its last line.
func (d *Document) ruleBlock(index int) (start, end int, _ error) {
	path := "rule." + strconv.Itoa(index)
	header := d.outline.byPath[path]
	if header == nil || !header.isHeader {
		return 0, 0, errors.New("the rule is not written as a [[rule]] table: rewrite it so, or edit the file by hand")
	}
	for start = d.lineStart(header.start); start > 0 &&
		strings.HasPrefix(strings.TrimSpace(d.text[d.lineStart(start-1):start]), "#"); {
		start = d.lineStart(start - 1)
	}
	for _, e := range d.outline.entries {
		if e == header || strings.HasPrefix(e.path, path+".") {
			end = max(end, d.lineEnd(e.end))
		}
	}
	return start, end, nil
}

// PutRule makes rule decide for the samples, as formats.Plan lays out, and returns what it changed.
func (d *Document) PutRule(rule formats.RuleSpec, samples []formats.Sample) ([]formats.Edit, error) {
	if err := d.OwnRules(); err != nil {
		return nil, err
	}
	c, err := d.Config()
	if err != nil {
		return nil, err
	}
	edits, err := c.Rules.Plan(rule, samples)
	for i := 0; i < len(edits) && err == nil; i++ {
		err = d.apply(edits[i])
	}
	return edits, err
}

func (d *Document) apply(edit formats.Edit) error {
	path := "rule." + strconv.Itoa(edit.Position)
	switch edit.Action {
	case formats.Retype:
		return d.Set(path+".keys", Quote(edit.Rule.Template()))
	case formats.Insert:
		return d.InsertRule(edit.Position, edit.Rule)
	}
	start, _, err := d.ruleBlock(edit.Position)
	if err != nil {
		return err
	}
	text := RuleText(edit.Rule)
	// The rest is copied as it was written, since nothing else here can write a card's keys.
	for _, e := range d.outline.entries {
		key, inRule := strings.CutPrefix(e.path, path+".")
		top, _, _ := strings.Cut(key, ".")
		isCarried := slices.Contains([]string{"on_remove", "random_uid", "read", "piv_trust"}, top)
		if inRule && isCarried && !e.isHeader && e.parent.isHeader {
			text += key + " = " + d.text[e.value:e.end] + "\n"
		}
	}
	return d.replace(start, start, text+"\n")
}

// InsertRule puts a rule before the one at index, or last where there is none.
func (d *Document) InsertRule(index int, rule formats.RuleSpec) error {
	text := RuleText(rule)
	if rule.Read.IsDESFires() && rule.Refuse == nil {
		text += desfireLines(rule.Read)
	}
	if d.outline.byPath["rule."+strconv.Itoa(index)] == nil {
		return d.appendBlock(text)
	}
	start, _, err := d.ruleBlock(index)
	if err != nil {
		return err
	}
	return d.replace(start, start, text+"\n")
}

// desfireLines writes the parts of a DESFire's read that the set-up can find. It is apart from RuleText, which is
// printed, because it holds the key.
func desfireLines(read *card.Memory) (text string) {
	add := func(key, value string) {
		if value != `""` {
			text += "read." + key + " = " + value + "\n"
		}
	}
	add("content", Quote(string(read.Content)))
	add("application", Quote(read.Application.String()))
	if read.File != nil {
		add("file", strconv.Itoa(*read.File))
	}
	if read.Length > 0 {
		add("length", strconv.Itoa(read.Length))
	}
	if read.KeyNumber != nil {
		add("key_number", strconv.Itoa(*read.KeyNumber))
	}
	add("key", Quote(read.Key.String()))
	if read.Diversify != nil {
		add("diversify", Quote(*read.Diversify))
	}
	add("cipher", Quote(string(read.Cipher)))
	add("protection", Quote(string(read.Protection)))
	return text
}

// RemoveRule takes a rule out, with the comments that belong to it.
func (d *Document) RemoveRule(index int) error {
	start, end, err := d.ruleBlock(index)
	if err != nil {
		return err
	}
	return d.replace(start, len(d.text)-len(strings.TrimLeft(d.text[end:], "\n")), "")
}

// RaiseRule swaps a rule with the one before it.
func (d *Document) RaiseRule(index int) error {
	upperStart, upperEnd, err := d.ruleBlock(index - 1)
	if err != nil {
		return err
	}
	start, end, err := d.ruleBlock(index)
	if err != nil || start < upperEnd {
		return err
	}
	return d.replace(upperStart, end, d.text[start:end]+d.text[upperEnd:start]+d.text[upperStart:upperEnd])
}

// RuleLine writes a rule's conditions and keys on one line.
func RuleLine(rule formats.RuleSpec) string {
	return strings.Join(append(Conditions(rule), "keys = "+Quote(rule.Template())), ", ")
}
