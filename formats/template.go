package formats

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"utrust-agent/internal/keyboard/keys"
	"utrust-agent/internal/sys/suggest"
)

// MaxTemplate is the most bytes that a template can have.
const MaxTemplate = 4096

// TemplateError is a fault at one place in a template.
type TemplateError struct {
	Template string
	// Column counts characters, from 1.
	Column int
	Err    error
}

func (e *TemplateError) Error() string { return fmt.Sprintf("character %d: %v", e.Column, e.Err) }
func (e *TemplateError) Unwrap() error { return e.Err }

// Pointer returns two lines: the template around the fault, and a mark below it.
func (e *TemplateError) Pointer() string {
	const context = 50
	runes := []rune(strings.Map(func(r rune) rune {
		if actsAsKey(r) {
			return ' '
		}
		return r
	}, e.Template))
	from := max(0, e.Column-1-context)
	return string(runes[from:min(len(runes), e.Column+context)]) + "\n" + strings.Repeat(" ", e.Column-1-from) + "^"
}

// template is a list of segments. A segment is a value with its filters or, where value is nil, a fixed stroke.
type template []segment

type segment struct {
	stroke  keys.Stroke
	value   *valueKind
	filters []filter
}

// section is the words between a brace and a bar, or two bars, and where they start.
type section struct {
	offset int
	words  []string
}

func parseTemplate(text string) (template, error) {
	if len(text) > MaxTemplate {
		return nil, fmt.Errorf("the template has %d bytes: keep it to %d", len(text), MaxTemplate)
	}
	faultAt := func(offset int, err error) error {
		return &TemplateError{Template: text, Column: utf8.RuneCountInString(text[:offset]) + 1, Err: err}
	}
	if at := strings.IndexFunc(text, func(r rune) bool { return actsAsKey(r) || r == utf8.RuneError }); at >= 0 {
		return nil, faultAt(at, errors.New("a control character: write keys by name, as in {ENTER} and {TAB}"))
	}
	var parts template
	for at := 0; at < len(text); {
		rest := text[at:]
		switch {
		case strings.HasPrefix(rest, "{{"), strings.HasPrefix(rest, "}}"):
			parts = append(parts, segment{stroke: keys.Stroke{Text: rest[:1]}})
			at += 2
		case rest[0] == '}':
			return nil, faultAt(at, errors.New("a } that closes nothing: remove it, or write }} to type one"))
		case rest[0] == '{':
			sections, end := splitBraces(text, at)
			if end < 0 {
				return nil, faultAt(at, errors.New("this { is never closed: add a }, or write {{ to type one"))
			}
			p, offset, err := parseBraces(sections)
			if err != nil {
				return nil, faultAt(offset, err)
			}
			parts = append(parts, p)
			at = end
		default:
			length := strings.IndexAny(rest+"{", "{}")
			parts = append(parts, segment{stroke: keys.Stroke{Text: rest[:length]}})
			at += length
		}
	}
	return parts, nil
}

// splitBraces reads from the brace at open to just past its partner. Quotes keep spaces, bars and braces in a word.
func splitBraces(text string, open int) (sections []section, end int) {
	sections = []section{{offset: open + 1}}
	for at := open + 1; at < len(text); {
		current := &sections[len(sections)-1]
		r, size := utf8.DecodeRuneInString(text[at:])
		switch {
		case r == '}':
			return sections, at + 1
		case r == '{':
			return nil, -1
		case r == '|':
			sections = append(sections, section{offset: at + 1})
		case unicode.IsSpace(r):
			if len(current.words) == 0 {
				current.offset = at + size
			}
		case (r == '\'' || r == '"') && strings.ContainsRune(text[at+1:], r):
			word, _, _ := strings.Cut(text[at+1:], string(r))
			current.words = append(current.words, word)
			size = len(word) + 2
		default:
			size = strings.IndexFunc(text[at:]+"}", func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune("{|}", r) })
			current.words = append(current.words, text[at:at+size])
		}
		at += size
	}
	return nil, -1
}

func parseBraces(sections []section) (p segment, faultOffset int, err error) {
	head := sections[0]
	name := strings.Join(head.words, " ")
	index := slices.Index(valueNames, strings.ToLower(name))
	if index < 0 {
		p.stroke, err = keys.Parse(name)
		switch {
		case errors.Is(err, keys.ErrNotKey):
			err = unknownName(head.words)
		case err == nil && len(sections) > 1:
			return p, sections[1].offset, errors.New("a key takes no filter: remove it")
		}
		return p, head.offset, err
	}
	p.value = &valueKinds[index]
	isText := p.value.isText
	for _, s := range sections[1:] {
		f, err := parseFilter(s.words)
		if err != nil {
			return p, s.offset, err
		}
		if isText && !f.kind.takesText() {
			return p, s.offset, fmt.Errorf("%s works on bits, and here the value is already text: move it earlier, or remove it", s.words[0])
		}
		// Some UIDs have no letter in hex, and would pass for decimal.
		if name := f.kind.name(); !isText && !p.printsDecimal() && (name == "add" || name == "luhn") {
			return p, s.offset, fmt.Errorf("%s works on a decimal number: put dec before it", name)
		}
		isText = f.kind.givesText()
		p.filters = append(p.filters, f)
	}
	return p, 0, nil
}

func unknownName(words []string) error {
	name := strings.Join(words, " ")
	hint := "use a value such as {uid} or {number}, or a key such as {ENTER}"
	if len(words) > 1 && slices.Contains(valueNames, strings.ToLower(words[0])) {
		hint = "put a | between " + words[0] + " and its filter"
	} else if meant := suggest.Closest(name, slices.Concat(keys.Names(), []string{string(keys.Lock)}, valueNames)); meant != "" {
		hint = fmt.Sprintf("did you mean %q?", meant)
	}
	return fmt.Errorf("unknown value or key %.64q: %s", name, hint)
}

func (t template) uses(wanted func(*valueKind) bool) bool {
	return slices.ContainsFunc(t, func(p segment) bool { return p.value != nil && wanted(p.value) })
}

func (t template) fill(e *evaluation) (keys.Sequence, error) {
	var sequence keys.Sequence
	for _, p := range t {
		stroke := p.stroke
		if p.value != nil {
			var err error
			if stroke.Text, err = p.print(e); err != nil {
				return nil, fmt.Errorf("{%s}: %w", p.value.name, err)
			}
		}
		if last := len(sequence) - 1; last >= 0 && sequence[last].Text != "" && stroke.Text != "" {
			sequence[last].Text += stroke.Text
		} else {
			sequence = append(sequence, stroke)
		}
	}
	return sequence, nil
}

func (p segment) print(e *evaluation) (string, error) {
	d, err := p.value.get(e)
	for i := 0; i < len(p.filters) && err == nil; i++ {
		// A later filter, such as pad, could make a number of nothing.
		if d, err = p.filters[i].apply(d); err == nil && d.text == "" && len(d.bits) == 0 {
			err = errEmptyValue
		}
	}
	if err != nil {
		return "", err
	}
	text := d.String()
	return text, checkCardText(text)
}

// printsDecimal reports whether the segment's bits, if no filter prints them, come out in decimal.
func (p segment) printsDecimal() bool {
	return p.value.field != "" && !p.value.isText && !slices.ContainsFunc(p.filters, func(f filter) bool { return f.kind.encode != nil })
}

// String writes the template so that it parses to the same again.
func (t template) String() string {
	var text strings.Builder
	for _, p := range t {
		if p.value == nil {
			text.WriteString(p.stroke.String())
			continue
		}
		text.WriteString("{" + p.value.name)
		for _, f := range p.filters {
			text.WriteString("|" + f.String())
		}
		text.WriteString("}")
	}
	return text.String()
}
