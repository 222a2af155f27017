package lf

import (
	"fmt"

	"utrust-agent/pacs"
)

func parseIOProx(bits pacs.Bits) (Frame, error) {
	if bits[:18] != "000000000"+"11110000"+"1" {
		return Frame{}, ErrOtherFrame
	}
	var sum byte
	for start := 9; start < 63; start += 9 {
		sum += bits[start : start+8].Bytes()[0]
	}
	if sum != 0xFF || bits.Pick(26, 35, 44, 53, 62, 63) != "111111" {
		return Frame{}, ErrDamaged
	}
	fields := pacs.Fields{
		Facility: pacs.NumberOf(bits[18:26]),
		Issue:    pacs.NumberOf(bits[27:35]),
		Number:   pacs.NumberOf(bits[36:44] + bits[45:53]),
	}
	printed := fmt.Sprintf("XSF(%02d)%02x:%05d", fields.Issue.Value, fields.Facility.Value, fields.Number.Value)
	return Frame{Fields: &fields, Details: map[string]string{"printed": printed}}, nil
}
