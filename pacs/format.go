package pacs

import (
	"bytes"
	"errors"
	"fmt"
	"math/big"
	"slices"
)

// The reasons why bits do not fit a format.
var (
	ErrLength = errors.New("wrong number of bits")
	ErrParity = errors.New("bad parity")
	ErrFixed  = errors.New("wrong fixed bits")
	ErrDigit  = errors.New("a BCD digit above 9")
)

// Role is the job of one bit in a format.
type Role string

// A spare bit belongs to no field and may have any value.
const (
	RoleSpare    Role = ""
	RoleFacility Role = "facility"
	RoleNumber   Role = "number"
	RoleIssue    Role = "issue"
	RoleOEM      Role = "oem"
	RoleFixed    Role = "fixed"
	RoleParity   Role = "parity"
)

var fieldRoles = [4]Role{RoleFacility, RoleNumber, RoleIssue, RoleOEM}

// Format is a Wiegand layout.
type Format struct {
	Name   string
	Title  string
	Length int

	fields [4]field
	fixed  []fixedBits
	checks []check
	roles  []Role
}

type field struct {
	positions []int
	bcd       bool
}

type fixedBits struct {
	positions []int
	value     Bits
}

// check holds in targets the XOR of covered, taken in words as wide as targets. Parity is the one-bit case.
type check struct {
	odd              bool
	targets, covered []int
}

func (c check) expected(bits Bits) Bits {
	sum := bytes.Repeat([]byte{'0'}, len(c.targets))
	if c.odd {
		sum[0] = '1'
	}
	for i, position := range c.covered {
		sum[i%len(sum)] ^= bits[position] & 1
	}
	return Bits(sum)
}

func (f *Fields) inOrder() [4]*Number { return [4]*Number{&f.Facility, &f.Number, &f.Issue, &f.OEM} }

// Roles returns the job of each position.
func (f *Format) Roles() []Role { return slices.Clone(f.roles) }

// Has reports whether any position has the given job.
func (f *Format) Has(role Role) bool { return slices.Contains(f.roles, role) }

// Checked reports whether the format can reject bits of the right length.
func (f *Format) Checked() bool { return len(f.checks)+len(f.fixed) > 0 }

// Decode checks bits against the format and returns their fields.
func (f *Format) Decode(bits Bits) (Fields, error) {
	if len(bits) != f.Length {
		return Fields{}, ErrLength
	}
	for _, fixed := range f.fixed {
		if bits.Pick(fixed.positions...) != fixed.value {
			return Fields{}, ErrFixed
		}
	}
	for _, check := range f.checks {
		if bits.Pick(check.targets...) != check.expected(bits) {
			return Fields{}, ErrParity
		}
	}
	var fields Fields
	for i, number := range fields.inOrder() {
		if f.fields[i].positions == nil {
			continue
		}
		*number = NumberOf(bits.Pick(f.fields[i].positions...))
		if f.fields[i].bcd {
			value, ok := new(big.Int).SetString(number.Value.Text(16), 10)
			if !ok {
				return Fields{}, ErrDigit
			}
			*number = Number{Value: value}
		}
	}
	return fields, nil
}

// Encode returns the bits that carry the fields. A missing field is zero.
func (f *Format) Encode(fields Fields) (Bits, error) {
	bits := bytes.Repeat([]byte{'0'}, f.Length)
	place := func(positions []int, value Bits) {
		for i, position := range positions {
			bits[position] = value[i]
		}
	}
	for i, number := range fields.inOrder() {
		field := f.fields[i]
		value := number.Value
		if value == nil {
			continue
		}
		if field.bcd {
			value, _ = new(big.Int).SetString(value.String(), 16)
		}
		if value.Sign() < 0 || value.BitLen() > len(field.positions) {
			return "", fmt.Errorf("the %s does not fit the %d bits that %s gives it", fieldRoles[i], len(field.positions),
				f.Name)
		}
		place(field.positions, FromInt(value, len(field.positions)))
	}
	for _, fixed := range f.fixed {
		place(fixed.positions, fixed.value)
	}
	for _, check := range f.checks {
		place(check.targets, check.expected(Bits(bits)))
	}
	return Bits(bits), nil
}
