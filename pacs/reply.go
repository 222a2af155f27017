package pacs

import (
	"errors"
	"fmt"
)

// ErrReply says that a PACS reply contradicts itself.
var ErrReply = errors.New("malformed PACS data")

// ParsePadded reads a count of padding bits followed by the payload, which is padded at its end with zeros.
func ParsePadded(data []byte) (Bits, error) {
	if len(data) < 2 || len(data)-1 > MaxLength/8 || data[0] > 7 {
		return "", fmt.Errorf("%w: expected a padding count up to 7 and 1 to %d bytes", ErrReply, MaxLength/8)
	}
	bits := FromBytes(data[1:])
	end := len(bits) - int(data[0])
	// Ones there would mean padding at the front, and every field read from the wrong place.
	if bits[end:].Ones() != 0 {
		return "", fmt.Errorf("%w: the padding bits are not zero", ErrReply)
	}
	return bits[:end], nil
}

// ParseUTrustReply reads a 5501 F's answer to FF F9, without its status word.
// The first byte, a total length, is skipped: the manual does not say what it counts.
func ParseUTrustReply(reply []byte) (Bits, error) {
	if len(reply) < 3 || int(reply[2]) != len(reply)-3 {
		return "", fmt.Errorf("%w: the stated length is not the length that came", ErrReply)
	}
	return ParsePadded(append([]byte{reply[1]}, reply[3:]...))
}

// ParseOmnikeyReply reads an OMNIKEY 5x27's answer to its PACS command, without its status word: a bit string, which
// for 125 kHz cards comes inside tag 9D.
func ParseOmnikeyReply(reply []byte) (Bits, error) {
	hasTag := func(tag byte) bool { return len(reply) >= 2 && reply[0] == tag && int(reply[1]) == len(reply)-2 }
	if hasTag(0x9D) {
		reply = reply[2:]
	}
	if !hasTag(0x03) {
		return "", fmt.Errorf("%w: expected a bit string, bare or inside tag 9D", ErrReply)
	}
	return ParsePadded(reply[2:])
}
