// Package pacs decodes and encodes access-control credentials: Wiegand layouts, the readers' PACS replies and
// the FASC-N of PIV cards. It does no I/O.
package pacs

import (
	"math/big"
	"strings"
)

// Bits is a string of bits in wire order, written with the characters 0 and 1.
type Bits string

// FromBytes returns the bits of data, each byte's most significant first.
func FromBytes(data []byte) Bits {
	var bits strings.Builder
	bits.Grow(8 * len(data))
	for _, b := range data {
		for shift := 7; shift >= 0; shift-- {
			bits.WriteByte('0' + b>>shift&1)
		}
	}
	return Bits(bits.String())
}

// FromInt returns n in binary, with zeros in front up to width.
func FromInt(n *big.Int, width int) Bits {
	digits := n.Text(2)
	return Bits(strings.Repeat("0", max(0, width-len(digits))) + digits)
}

// Bytes packs the bits as a number: zeros in front fill the first byte.
func (b Bits) Bytes() []byte {
	data := make([]byte, (len(b)+7)/8)
	offset := 8*len(data) - len(b)
	for i := range len(b) {
		data[(offset+i)/8] |= b[i] & 1 << (7 - (offset+i)%8)
	}
	return data
}

// Int reads the bits as an unsigned number.
func (b Bits) Int() *big.Int { return new(big.Int).SetBytes(b.Bytes()) }

// Ones counts the bits that are set.
func (b Bits) Ones() int { return strings.Count(string(b), "1") }

// Pick returns the bits at the given positions, in that order.
func (b Bits) Pick(positions ...int) Bits {
	picked := make([]byte, len(positions))
	for i, position := range positions {
		picked[i] = b[position]
	}
	return Bits(picked)
}

// Reverse returns the bits last first.
func (b Bits) Reverse() Bits {
	reversed := make([]byte, len(b))
	for i := range len(b) {
		reversed[len(b)-1-i] = b[i]
	}
	return Bits(reversed)
}

// Invert returns the bits with each one flipped.
func (b Bits) Invert() Bits {
	inverted := []byte(b)
	for i := range inverted {
		inverted[i] ^= 1
	}
	return Bits(inverted)
}

// Number is the value of one field. The zero Number is a field that the credential lacks.
type Number struct {
	Value *big.Int
	// Width is the field's size in bits, or 0 where the number never was a run of binary digits.
	Width int
}

// NumberOf reads a whole field.
func NumberOf(b Bits) Number { return Number{Value: b.Int(), Width: len(b)} }

// String prints the number in decimal, and a missing one as "".
func (n Number) String() string {
	if n.Value == nil {
		return ""
	}
	return n.Value.String()
}

// Fields is what a format makes of a credential.
type Fields struct {
	Facility, Number, Issue, OEM Number
}
