package lf

import (
	"strings"

	"utrust-agent/pacs"
)

const (
	hidMarker     = "00011101"
	hidLongHeader = "10011110"
	shortestHID   = 26
)

func parseHID(bits pacs.Bits) (Frame, error) {
	if bits[:8] != hidMarker {
		return Frame{}, ErrOtherFrame
	}
	var container pacs.Bits
	for pairs := bits[8:]; len(pairs) > 0; pairs = pairs[2:] {
		if pairs[0] == pairs[1] {
			return Frame{}, ErrDamaged
		}
		container += pairs[:1]
	}
	// The first half of a long frame is valid Manchester too, and would read as another card.
	if len(container) == 44 && container[:8] == hidLongHeader {
		return Frame{}, ErrDamaged
	}
	frame, err := parseHIDContainer(container)
	if err != nil {
		return Frame{}, ErrDamaged
	}
	return frame, nil
}

// parseHIDContainer finds where the Wiegand string starts. The highest one is a header, a sentinel or data,
// depending on its place.
func parseHIDContainer(bits pacs.Bits) (Frame, error) {
	number := pacs.Bits(strings.TrimLeft(string(bits), "0"))
	switch {
	case len(number) == 92 && number[:8] == hidLongHeader:
		return parseSentinel(number[8:])
	case len(number) > 38:
		return parseSentinel(number)
	case len(number) == 38:
		return parseSentinel(number[1:])
	case len(number) == 0 || len(bits) < 37:
		return Frame{}, ErrOtherFrame
	}
	return Frame{Bits: bits[len(bits)-37:]}, nil
}

func parseSentinel(bits pacs.Bits) (Frame, error) {
	_, payload, _ := strings.Cut(string(bits), "1")
	if len(payload) < shortestHID || len(payload) > pacs.MaxLength {
		return Frame{}, ErrOtherFrame
	}
	return Frame{Bits: pacs.Bits(payload)}, nil
}

func parsePadded(bits pacs.Bits) (Frame, error) {
	payload, err := pacs.ParsePadded(bits.Bytes())
	if err != nil {
		return Frame{}, ErrOtherFrame
	}
	return Frame{Bits: payload}, nil
}
