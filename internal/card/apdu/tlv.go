package apdu

import (
	"errors"
	"slices"
)

// Object is one BER-TLV data object with a tag of one or two bytes.
type Object struct {
	Tag   uint16
	Value []byte
	// Whole has the tag and the length too.
	Whole []byte
}

var errMalformed = errors.New("the card's answer is malformed, or cut short")

// Objects reads a flat list. It never looks inside one, since some tags of PIV only seem to be constructed.
func Objects(data []byte) (objects []Object, _ error) {
	for len(data) > 0 {
		tag := uint16(data[0])
		header := 1
		if tag&0x1F == 0x1F && len(data) > 1 {
			tag = tag<<8 | uint16(data[1])
			header++
		}
		length, lengthSize := readLength(data[header:])
		header += lengthSize
		if lengthSize == 0 || header+length > len(data) {
			return nil, errMalformed
		}
		objects = append(objects, Object{Tag: tag, Value: data[header:][:length:length], Whole: data[:header+length]})
		data = data[header+length:]
	}
	return objects, nil
}

// readLength returns a size of zero where there is no valid length.
func readLength(data []byte) (length, size int) {
	switch {
	case len(data) >= 1 && data[0] < 0x80:
		return int(data[0]), 1
	case len(data) >= 2 && data[0] == 0x81:
		return int(data[1]), 2
	case len(data) >= 3 && data[0] == 0x82:
		return int(data[1])<<8 | int(data[2]), 3
	}
	return 0, 0
}

// Find returns the value under a path of nested tags. It returns nil unless each tag is there exactly once, in a
// well-formed list.
func Find(data []byte, tags ...uint16) []byte {
	for _, tag := range tags {
		objects, _ := Objects(data) // an unsound list has none
		objects = slices.DeleteFunc(objects, func(o Object) bool { return o.Tag != tag })
		if len(objects) != 1 {
			return nil
		}
		data = objects[0].Value
	}
	return data
}

// Tagged encodes a TLV object with a tag of one byte.
func Tagged(tag byte, parts ...[]byte) []byte {
	value := slices.Concat(parts...)
	switch length := len(value); {
	case length < 0x80:
		return append([]byte{tag, byte(length)}, value...)
	case length <= 0xFF:
		return append([]byte{tag, 0x81, byte(length)}, value...)
	default:
		return append([]byte{tag, 0x82, byte(length >> 8), byte(length)}, value...)
	}
}
