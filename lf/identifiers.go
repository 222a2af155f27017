package lf

import (
	"fmt"

	"utrust-agent/pacs"
)

func parseEM4100(bits pacs.Bits) (Frame, error) {
	if bits[:9] != "111111111" {
		return Frame{}, ErrOtherFrame
	}
	var id pacs.Bits
	columns := bits[59:63].Bytes()[0]
	for start := 9; start < 59; start += 5 {
		row := bits[start : start+5]
		if row.Ones()%2 != 0 {
			return Frame{}, ErrDamaged
		}
		id += row[:4]
		columns ^= row[:4].Bytes()[0]
	}
	if columns != 0 || bits[63] != '0' {
		return Frame{}, ErrDamaged
	}
	return Frame{ID: id.Bytes()}, nil
}

func parseFDXB(bits pacs.Bits) (Frame, error) {
	if bits[:11] != "00000000001" {
		return Frame{}, ErrOtherFrame
	}
	var data pacs.Bits
	for groups := bits[11:]; len(groups) > 0; groups = groups[9:] {
		if groups[8] != '1' {
			return Frame{}, ErrDamaged
		}
		data += groups[:8]
	}
	// CRC-16/KERMIT, fed in the order of sending, comes to zero over the data and its own value.
	var crc uint16
	for _, bit := range []byte(data[:80]) {
		crc = crc>>1 ^ 0x8408*((crc^uint16(bit))&1)
	}
	if crc != 0 {
		return Frame{}, ErrDamaged
	}
	frame, err := parseFDXBID(data[:64])
	frame.Details["crc"] = fmt.Sprintf("%X", data[64:80].Reverse().Bytes())
	frame.Details["extra"] = fmt.Sprintf("%X", data[80:].Reverse().Bytes())
	return frame, err
}

// parseFDXBID gives the country as the facility and the national id as the number.
func parseFDXBID(bits pacs.Bits) (Frame, error) {
	fields := pacs.Fields{Facility: pacs.NumberOf(bits[38:48].Reverse()), Number: pacs.NumberOf(bits[:38].Reverse())}
	return Frame{ID: bits.Bytes(), Fields: &fields, Details: map[string]string{
		"printed":   fmt.Sprintf("%03d%012d", fields.Facility.Value, fields.Number.Value),
		"datablock": string(bits[48:49]),
		"animal":    string(bits[63:]),
	}}, nil
}

func parseHitag2(bits pacs.Bits) (Frame, error) {
	return Frame{ID: bits.Bytes(), Details: map[string]string{"product": bits[24:28].Int().String()}}, nil
}
