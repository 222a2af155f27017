package lf

import (
	"strings"

	"utrust-agent/pacs"
)

var indalaPreamble = pacs.Bits("101" + strings.Repeat("0", 29) + "1")

// parseIndala26 reports its two checks and does not enforce them: encoders disagree on both, and real cards fail them.
func parseIndala26(bits pacs.Bits) (Frame, error) {
	if bits[:33] != indalaPreamble {
		bits = bits.Invert()
	}
	if bits[:33] != indalaPreamble {
		return Frame{}, ErrOtherFrame
	}
	facility := bits.Pick(57, 49, 44, 47, 48, 53, 39, 58)
	number := bits.Pick(42, 45, 43, 40, 52, 36, 35, 51, 46, 33, 37, 54, 56, 59, 50, 41)
	wiegand := bits.Pick(34) + facility + number + bits.Pick(38)
	_, parityErr := pacs.Lookup("H10301").Decode(wiegand)
	checksum := [2]pacs.Bits{"10", "01"}[bits.Pick(45, 40, 35, 51, 33, 37, 59, 41).Ones()%2]
	return Frame{
		Bits:    wiegand,
		Fields:  &pacs.Fields{Facility: pacs.NumberOf(facility), Number: pacs.NumberOf(number)},
		Details: map[string]string{"wiegand_parity": verdict(parityErr == nil), "checksum": verdict(bits[62:] == checksum)},
	}, nil
}
