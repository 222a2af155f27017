// Package pacs decodes and encodes access-control credentials: Wiegand layouts, the readers' PACS replies and
// the FASC-N of PIV cards. It does no I/O.
package pacs

import "strings"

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
