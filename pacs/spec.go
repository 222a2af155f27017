package pacs

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// MaxLength is the most bits that a format can have.
const MaxLength = 256

// Spec describes a Wiegand layout as a [[format]] table does. Position 0 is the first bit on the wire.
type Spec struct {
	Name   string `toml:"name"`
	Title  string `toml:"title"`
	Length int    `toml:"length"`
	// A field lists its positions, most significant first: "1-8", "9,4,6-7" or "bcd 0-31".
	Facility string `toml:"facility"`
	Number   string `toml:"number"`
	Issue    string `toml:"issue"`
	OEM      string `toml:"oem"`
	// Fixed holds entries such as "0-3=1111".
	Fixed []string `toml:"fixed"`
	// Parity holds entries such as "E0:1-12", "O25:13-24" and "X32-39:0-31", in the order they are computed.
	Parity []string `toml:"parity"`
}

// SpecError is a fault in one key of a Spec.
type SpecError struct {
	Key string
	Err error
}

func (e *SpecError) Error() string { return e.Key + ": " + e.Err.Error() }
func (e *SpecError) Unwrap() error { return e.Err }

// NewFormat checks a Spec and makes it usable. Its errors are of type *SpecError.
func NewFormat(spec Spec) (*Format, error) {
	switch {
	case strings.TrimSpace(spec.Name) == "":
		return nil, &SpecError{"name", errors.New(`a format needs a name for rules to use: add name = "site"`)}
	case spec.Length < 1 || spec.Length > MaxLength:
		return nil, &SpecError{"length", fmt.Errorf("give the number of bits, from 1 to %d", MaxLength)}
	case spec.Number == "":
		return nil, &SpecError{"number", errors.New(`a format needs the card number's positions: add number = "9-24"`)}
	}
	format := &Format{
		Name: strings.TrimSpace(spec.Name), Title: spec.Title, Length: spec.Length, roles: make([]Role, spec.Length),
	}
	for i, text := range []string{spec.Facility, spec.Number, spec.Issue, spec.OEM} {
		if err := format.addField(i, text); err != nil {
			return nil, &SpecError{string(fieldRoles[i]), err}
		}
	}
	for _, text := range spec.Fixed {
		if err := format.addFixed(text); err != nil {
			return nil, &SpecError{"fixed", err}
		}
	}
	for _, text := range spec.Parity {
		if err := format.addParity(text); err != nil {
			return nil, &SpecError{"parity", err}
		}
	}
	return format, nil
}

func (f *Format) addField(index int, text string) (err error) {
	if text == "" {
		return nil
	}
	field := &f.fields[index]
	text, field.bcd = strings.CutPrefix(strings.ToLower(strings.TrimSpace(text)), "bcd")
	if field.positions, err = f.parsePositions(text); err != nil {
		return err
	}
	if field.bcd && len(field.positions)%4 != 0 {
		return fmt.Errorf("a bcd field takes four bits a digit, and this one has %d: correct its positions",
			len(field.positions))
	}
	return f.assign(field.positions, fieldRoles[index])
}

func (f *Format) addFixed(text string) error {
	where, value, _ := strings.Cut(text, "=")
	value = strings.TrimSpace(value)
	positions, err := f.parsePositions(where)
	if err != nil {
		return err
	}
	if len(value) != len(positions) || strings.Trim(value, "01") != "" {
		return fmt.Errorf(`%.64q needs one 0 or 1 for each position, as in "0-3=1111"`, text)
	}
	// Fixed bits may lie inside a field: some makers fix the facility code.
	for _, position := range positions {
		if f.roles[position] == RoleSpare {
			f.roles[position] = RoleFixed
		}
	}
	f.fixed = append(f.fixed, fixedBits{positions, Bits(value)})
	return nil
}

func (f *Format) addParity(text string) error {
	text = strings.ToUpper(strings.TrimSpace(text))
	where, over, found := strings.Cut(text, ":")
	if !found || where == "" || !strings.Contains("EOX", where[:1]) {
		return fmt.Errorf(`%.64q is not a check: write "E0:1-12" (even), "O25:13-24" (odd) or "X32-39:0-31" (XOR)`, text)
	}
	targets, err := f.parsePositions(where[1:])
	if err != nil {
		return err
	}
	covered, err := f.parsePositions(over)
	if err != nil {
		return err
	}
	if (where[0] != 'X' && len(targets) != 1) || len(covered)%len(targets) != 0 {
		return fmt.Errorf("%.64q: E and O set one position, and X covers whole multiples of its own width", text)
	}
	if err := f.assign(targets, RoleParity); err != nil {
		return err
	}
	for _, earlier := range append(slices.Clone(f.checks), check{covered: covered}) {
		if slices.ContainsFunc(targets, func(p int) bool { return slices.Contains(earlier.covered, p) }) {
			return fmt.Errorf(
				"%.64q sets a bit that is already counted: leave it out of its own range, and put it before checks that cover it",
				text)
		}
	}
	f.checks = append(f.checks, check{odd: where[0] == 'O', targets: targets, covered: covered})
	return nil
}

func (f *Format) assign(positions []int, role Role) error {
	for _, position := range positions {
		if f.roles[position] != RoleSpare {
			return fmt.Errorf("position %d already belongs to %s: give each bit one job", position, f.roles[position])
		}
		f.roles[position] = role
	}
	return nil
}

func (f *Format) parsePositions(text string) ([]int, error) {
	var positions []int
	for part := range strings.SplitSeq(text, ",") {
		from, to, isRange := strings.Cut(part, "-")
		if !isRange {
			to = from
		}
		first, errFirst := strconv.Atoi(strings.TrimSpace(from))
		last, errLast := strconv.Atoi(strings.TrimSpace(to))
		if errFirst != nil || errLast != nil {
			return nil, fmt.Errorf(`%.64q is not a position or a range: write them as in "1-8,12"`, part)
		}
		if min(first, last) < 0 || max(first, last) >= f.Length {
			return nil, fmt.Errorf("%.64q is outside the format: its positions are 0 to %d", part, f.Length-1)
		}
		step := 1
		if last < first {
			step = -1
		}
		for position := first; position != last+step; position += step {
			if slices.Contains(positions, position) {
				return nil, fmt.Errorf("position %d is listed twice: remove one", position)
			}
			positions = append(positions, position)
		}
	}
	return positions, nil
}
