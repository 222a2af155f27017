package pacs

import (
	"slices"
	"strings"
	"sync"
)

// The bit positions are those that proxmark3 (commit 1c8c3b78) uses for the formats of these names.
var layouts = []Spec{
	{
		Name: "H10301", Title: "HID standard 26", Length: 26, Facility: "1-8", Number: "9-24",
		Parity: []string{"E0:1-12", "O25:13-24"},
	},
	{
		Name: "ind26", Title: "Indala 26 (12/12 split)", Length: 26, Facility: "1-12", Number: "13-24",
		Parity: []string{"E0:1-12", "O25:13-24"},
	},
	{Name: "ind27", Title: "Indala 27", Length: 27, Facility: "0-12", Number: "13-26"},
	{
		Name: "indasc27", Title: "Indala ASC 27", Length: 27, Facility: "9,4,6,5,0,7,19,8,10,16,24,12,22",
		Number: "26,1,3,15,14,17,20,13,25,2,18,21,11,23",
	},
	{
		Name: "Tecom27", Title: "Tecom 27", Length: 27, Facility: "15,19,24,23,22,18,6,10,14,3,2",
		Number: "0,1,13,12,9,26,20,16,17,21,25,7,8,11,4,5",
	},
	{Name: "2804W", Title: "2804 Wiegand", Length: 28, Facility: "4-11", Number: "12-26", Parity: []string{
		"O2:4-5,7-8,10-11,13-14,16-17,19-20,22-23,25-26",
		"E0:1-13",
		"O27:0-26",
	}},
	{Name: "ind29", Title: "Indala 29", Length: 29, Facility: "0-12", Number: "13-28"},
	{
		Name: "ATSW30", Title: "ATS 30", Length: 30, Facility: "1-12", Number: "13-28",
		Parity: []string{"E0:1-12", "O29:13-28"},
	},
	{Name: "ADT31", Title: "ADT 31", Length: 31, Facility: "1-4", Number: "5-27"},
	{Name: "HCP32", Title: "Check Point 32", Length: 32, Number: "1-24"},
	{
		Name: "Kastle", Title: "Kastle 32", Length: 32, Facility: "7-14", Number: "15-30", Issue: "2-6",
		Fixed: []string{"1=1"}, Parity: []string{"E0:1-16", "O31:14-30"},
	},
	{Name: "Kantech", Title: "Kantech/Indala KSF 32", Length: 32, Facility: "7-14", Number: "15-30"},
	{Name: "WIE32", Title: "plain Wiegand 32", Length: 32, Facility: "4-15", Number: "16-31"},
	{
		Name: "D10202", Title: "HID D10202", Length: 33, Facility: "1-7", Number: "8-31",
		Parity: []string{"E0:1-16", "O32:16-31"},
	},
	{
		Name: "H10306", Title: "HID 34", Length: 34, Facility: "1-16", Number: "17-32",
		Parity: []string{"E0:1-16", "O33:17-32"},
	},
	{
		Name: "N10002", Title: "Honeywell/Northern 34", Length: 34, Facility: "1-16", Number: "17-32",
		Parity: []string{"E0:1-16", "O33:17-32"},
	},
	{Name: "Optus34", Title: "Indala Optus 34", Length: 34, Facility: "22-32", Number: "1-16"},
	{Name: "SMP34", Title: "Cardkey Smartpass 34", Length: 34, Facility: "1-13", Number: "17-32", Issue: "14-16"},
	{
		Name: "BQT34", Title: "BQT 34", Length: 34, Facility: "1-8", Number: "9-32", Parity: []string{"E0:1-16", "O33:17-32"},
	},
	{Name: "C1k35s", Title: "HID Corporate 1000, 35", Length: 35, Facility: "2-13", Number: "14-33", Parity: []string{
		"E1:2-3,5-6,8-9,11-12,14-15,17-18,20-21,23-24,26-27,29-30,32-33",
		"O34:1-2,4-5,7-8,10-11,13-14,16-17,19-20,22-23,25-26,28-29,31-32",
		"O0:1-34",
	}},
	{
		Name: "C15001", Title: "Keyscan 36", Length: 36, Facility: "11-18", Number: "19-34", OEM: "1-10",
		Parity: []string{"E0:1-17", "O35:18-34"},
	},
	{
		Name: "S12906", Title: "Simplex 36", Length: 36, Facility: "1-8", Number: "11-34", Issue: "9-10",
		Parity: []string{"O0:1-17", "O35:17-34"},
	},
	{Name: "S12906b", Title: "Simplex Grinnell 36", Length: 36, Facility: "1-8", Number: "11-34",
		Fixed: []string{"1-8=11011001"}, Parity: []string{
			"O0:1-2,4-5,7-8,12-13,15-16,18-19,21-22,24-25,27-28,30-31,33-34",
			"E9:2-3,5-6,8,11,13-14,16-17,19-20,22-23,25-26,28-29,31-32,34-35",
			"E10:1,3-4,6-7,11-12,14-15,17-18,20-21,23-24,26-27,29-30,32-33,35",
		}},
	{Name: "Sie36", Title: "Siemens 36", Length: 36, Facility: "1-18", Number: "19-34", Parity: []string{
		"O0:1,3-4,6-7,9-10,12-13,15-16,18-19,21-22,24-25,27-28,30-31,33-34",
		"E35:1-2,4-5,7-8,10-11,13-14,16-17,19-20,22-23,25-26,28-29,31-32,34",
	}},
	{Name: "H10302", Title: "HID 37, no facility", Length: 37, Number: "1-35", Parity: []string{"E0:1-18", "O36:18-35"}},
	{
		Name: "H10304", Title: "HID 37 with facility", Length: 37, Facility: "1-16", Number: "17-35",
		Parity: []string{"E0:1-18", "O36:18-35"},
	},
	{Name: "P10004", Title: "PCSC 37", Length: 37, Facility: "1-13", Number: "14-31"},
	{
		Name: "BQT38", Title: "BQT 38", Length: 38, Facility: "24-36", Number: "1-19", Issue: "20-23",
		Parity: []string{"E0:1-18", "O37:19-36"},
	},
	{
		Name: "ISCS", Title: "ISCS 38", Length: 38, Facility: "5-14", Number: "15-36", OEM: "1-4",
		Parity: []string{"E0:1-18", "O37:19-36"},
	},
	{
		Name: "PW39", Title: "Pyramid 39", Length: 39, Facility: "1-17", Number: "18-37",
		Parity: []string{"E0:1-18", "O38:19-37"},
	},
	{
		Name: "P10001", Title: "Honeywell 40", Length: 40, Facility: "4-15", Number: "16-31", Fixed: []string{"0-3=1111"},
		Parity: []string{"X32-39:0-31"},
	},
	{Name: "Casi40", Title: "Casi-Rusco 40", Length: 40, Number: "1-38"},
	{
		Name: "Verkada40", Title: "Verkada 40", Length: 40, Facility: "1-10", Number: "11-38",
		Parity: []string{"E0:1-10", "E39:11-38"},
	},
	{
		Name: "BC40", Title: "Bundy time clock 40", Length: 40, Facility: "7-18", Number: "19-37", OEM: "0-6",
		Parity: []string{"O39:19-37"},
	},
	{
		Name: "H800002", Title: "HID 46", Length: 46, Facility: "1-14", Number: "15-44",
		Parity: []string{"E0:1-44", "O45:1-44"},
	},
	{Name: "C1k48s", Title: "HID Corporate 1000, 48", Length: 48, Facility: "2-23", Number: "24-46", Parity: []string{
		"E1:3-4,6-7,9-10,12-13,15-16,18-19,21-22,24-25,27-28,30-31,33-34,36-37,39-40,42-43,45-46",
		"O47:2-3,5-6,8-9,11-12,14-15,17-18,20-21,23-24,26-27,29-30,32-33,35-36,38-39,41-42,44-45",
		"O0:1-47",
	}},
	{
		Name: "Avig56", Title: "Avigilon 56", Length: 56, Facility: "1-20", Number: "21-54",
		Parity: []string{"E0:1-27", "O55:28-54"},
	},
	{Name: "IR56", Title: "Inner Range 56", Length: 56, Facility: "0-23", Number: "24-55"},
}

var known = sync.OnceValue(func() []*Format {
	formats := make([]*Format, len(layouts))
	for i, spec := range layouts {
		formats[i] = MustFormat(spec)
	}
	return formats
})

// MustFormat is NewFormat for a Spec written in Go. It panics on a faulty one.
func MustFormat(spec Spec) *Format {
	format, err := NewFormat(spec)
	if err != nil {
		panic("format " + spec.Name + ": " + err.Error())
	}
	return format
}

// Formats returns the built-in formats, shortest first.
func Formats() []*Format { return slices.Clone(known()) }

// Lookup returns the built-in format of that name, in any case, or nil.
func Lookup(name string) *Format {
	for _, format := range known() {
		if strings.EqualFold(format.Name, name) {
			return format
		}
	}
	return nil
}
