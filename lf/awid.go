package lf

import "utrust-agent/pacs"

// awidLayouts are by length. No checks are known for 36 and 37 bits; the frame's own parity still covers them.
var awidLayouts = map[int]pacs.Spec{
	26: {Facility: "1-8", Number: "9-24", Parity: []string{"E0:1-12", "O25:13-24"}},
	34: {Facility: "1-8", Number: "9-32", Parity: []string{"E0:1-16", "O33:17-32"}},
	36: {Facility: "6-16", Number: "17-34"},
	37: {Facility: "1-13", Number: "14-31"},
	50: {Facility: "1-16", Number: "17-48", Parity: []string{"E0:1-24", "O49:25-48"}},
}

func parseAWID(bits pacs.Bits) (Frame, error) {
	if bits[:8] != "00000001" {
		return Frame{}, ErrOtherFrame
	}
	var data pacs.Bits
	for groups := bits[8:]; len(groups) > 0; groups = groups[4:] {
		if groups[:4].Ones()%2 == 0 {
			return Frame{}, ErrDamaged
		}
		data += groups[:3]
	}
	length := int(data[:8].Bytes()[0])
	data = data[8:]
	if length == 0 || length > len(data) || data[length:].Ones() != 0 {
		return Frame{}, ErrDamaged
	}
	frame := Frame{Bits: data[:length]}
	if spec, known := awidLayouts[length]; known {
		spec.Name = "awid"
		spec.Length = length
		// A site's own layout of the same length fails here, and is left to the rule's format.
		if fields, err := pacs.MustFormat(spec).Decode(frame.Bits); err == nil {
			frame.Fields = &fields
		}
	}
	return frame, nil
}
