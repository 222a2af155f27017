package search

import (
	"fmt"
	"maps"
	"math/big"
	"slices"
	"strings"

	"utrust-agent/formats/internal/rules"
	"utrust-agent/formats/internal/template"
	"utrust-agent/internal/card"
	"utrust-agent/lf"
	"utrust-agent/pacs"
)

// Reading is one number that a system might show for a card, with the rule that gives it.
type Reading struct {
	Name string `json:"name"`
	Text string `json:"text"`
	// Template is empty for the one notation that no template can give.
	Template string `json:"template"`
	Format   string `json:"format,omitempty"`
	Frame    string `json:"frame,omitempty"`
}

// Rule returns the smallest rule that gives the reading.
func (r Reading) Rule() rules.Spec {
	return interpretation{frame: r.Frame, format: r.Format}.spec(r.Template)
}

// Layout is the card's bits with the job of each, under one format.
type Layout struct {
	Format string      `json:"format"`
	Title  string      `json:"title,omitempty"`
	Bits   pacs.Bits   `json:"bits"`
	Roles  []pacs.Role `json:"roles"`
}

// Description is everything that can be said of a card without knowing the site.
type Description struct {
	Type     card.Type `json:"type"`
	Readings []Reading `json:"readings"`
	Layouts  []Layout  `json:"layouts"`
	Notes    []string  `json:"notes"`
}

type notation struct{ name, template string }

var (
	uidNotations = []notation{
		{"UID, hex", "{uid}"}, {"UID, decimal", "{uid|dec}"},
		{"UID reversed, hex", "{uid|reverse}"}, {"UID reversed, decimal", "{uid|reverse|dec}"},
		{"first 4 bytes, decimal", "{uid|first 4|dec|pad 10}"},
		{"first 4 bytes reversed, decimal (Wiegand 34)", "{uid|first 4|reverse|dec|pad 10}"},
		{"last 4 bytes, decimal", "{uid|last 4|dec|pad 10}"},
		{"first 3 bytes reversed, hex (Wiegand 26)", "{uid|first 3|reverse}"},
		{"first 3 bytes reversed, decimal", "{uid|first 3|reverse|dec}"},
		{"last 3 bytes, decimal", "{uid|last 3|dec}"},
		{"last 3 bytes inverted, decimal", "{uid|last 3|invert|dec}"},
		{"decimal, last 8 digits", "{uid|dec|right 8}"},
		{"each byte's bits mirrored, hex", "{uid|mirror}"},
	}
	singleSizeNotations = []notation{{"UID with its XOR byte", "{uid|bcc}"}}
	cascadeNotations    = []notation{
		{"cascade tag and 3 bytes, hex", "{uid|first 3|prepend 88}"},
		{"cascade tag and 3 bytes reversed, decimal", "{uid|first 3|prepend 88|reverse|dec}"},
	}
	em4100Notations = []notation{
		{"EM4100 DEZ 10", "{uid|last 4|dec|pad 10}"},
		{"EM4100 DEZ 8", "{uid|last 3|dec|pad 8}"},
		{"EM4100 as printed on fobs", "{uid|bytes 2 1|dec|pad 3},{uid|last 2|dec|pad 5}"},
		{"EM4100 whole print", "{uid|last 4|dec|pad 10} {uid|bytes 2 1|dec|pad 3},{uid|last 2|dec|pad 5}"},
		{"EM4100 DEZ 5.5", "{uid|bytes 1 2|dec|pad 5}.{uid|last 2|dec|pad 5}"},
		{"EM4100 DEZ 3.5A", "{uid|first 1|dec|pad 3}.{uid|last 2|dec|pad 5}"},
		{"EM4100 DEZ 3.5B", "{uid|bytes 1 1|dec|pad 3}.{uid|last 2|dec|pad 5}"},
		{"EM4100 DEZ 3.5C", "{uid|bytes 2 1|dec|pad 3}.{uid|last 2|dec|pad 5}"},
		{"EM4100 IK2", "{uid|dec|pad 14}"},
		{"EM4100 Unique", "{uid|mirror}"},
		{"EM4100 IK3", "{uid|mirror|dec|pad 15}"},
		{"EM4100 ZK", "{uid|mirror|dec_nibbles}"},
		{"Casi-Rusco", "{uid|casi}"},
	}
	bitsNotations = []notation{
		{"all bits", "{bits}"}, {"all bits, hex", "{bits|hex}"}, {"all bits, decimal", "{bits|dec}"},
	}
	printedForms = map[string]string{
		"ioprox":  "XSF({issue|pad 2}){facility|hex|lower}:{number|pad 5}",
		"fdxb":    "{facility|pad 3}{number|pad 12}",
		"fdxb-id": "{facility|pad 3}{number|pad 12}",
	}
)

// Decode returns every plausible reading of a card, under the built-in formats and the site's own.
func (r Searcher) Decode(c *card.Credential) Description {
	c = c.Unwrapped()
	d := Description{Type: c.Kinds.Narrowest(), Readings: []Reading{}, Layouts: []Layout{}, Notes: []string{}}
	add := func(v interpretation, notations ...notation) {
		for _, n := range notations {
			spec := v.spec(n.template)
			spec.RandomUID = true
			text, ok := r.preview(spec, c)
			repeated := slices.ContainsFunc(d.Readings, func(other Reading) bool {
				return other.Text == text && other.Format == v.format && other.Frame == v.frame
			})
			if ok && !repeated {
				d.Readings = append(d.Readings,
					Reading{Name: n.name, Text: text, Template: n.template, Format: v.format, Frame: v.frame})
			}
		}
	}
	views := r.interpretations(c)
	guess := func(v interpretation) bool { return v.frame != "" && v.details == nil && v.layout != nil }
	for _, v := range views[1:] {
		if !guess(v) {
			add(v, fieldNotations(v)...)
		}
		d.describe(v)
	}
	if bits := views[0].bits; len(bits) > 2 {
		add(interpretation{}, bitsNotations...)
		add(interpretation{}, notation{
			"all but the first and last bit, decimal", fmt.Sprintf("{bits|bits 1 %d|dec}", len(bits)-2),
		})
	}
	uid, rawDiffers := uidOf(c)
	add(interpretation{}, notationsOfUID(c, uid)...)
	if c.Kinds.Is(card.LF) && len(uid) == 5 {
		d.Readings = append(d.Readings, Reading{Name: "EM4100 Paxton (unconfirmed)", Text: paxton(uid)})
	}
	if mimicsAFrame(c) {
		add(interpretation{frame: lf.Unrecognized}, notation{"the reader's bytes", "{raw}"})
	} else if rawDiffers {
		add(interpretation{}, notation{"the reader's bytes", "{raw}"})
	}
	for _, v := range views {
		if guess(v) {
			add(v, fieldNotations(v)...)
		}
	}
	if len(d.Layouts) > 1 {
		d.Notes = append(d.Notes,
			"Several formats fit these bits. Only the number that your system shows can tell which is meant.")
	}
	if c.RandomUID() {
		d.Notes = append(d.Notes, "This UID is random: the card gives a new one at each tap, so it cannot be enrolled.")
	}
	return d
}

func (d *Description) describe(v interpretation) {
	if v.layout != nil {
		d.Layouts = append(d.Layouts, Layout{Format: v.format, Title: v.layout.Title, Bits: v.bits, Roles: v.layout.Roles()})
	}
	var facts []string
	for _, name := range slices.Sorted(maps.Keys(v.details)) {
		facts = append(facts, name+" "+v.details[name])
	}
	if facts != nil {
		d.Notes = append(d.Notes, fmt.Sprintf("As %s: %s.", v.frame, strings.Join(facts, ", ")))
	}
}

func fieldNotations(v interpretation) []notation {
	name := strings.TrimSpace(v.frame + " " + v.format)
	notations := []notation{{name + " number", "{number}"}, {name + " facility and number", "{facility}-{number}"}}
	if width := v.fields.Number.Width; width > 0 {
		digits := len(template.PrintDecimal(pacs.Bits(strings.Repeat("1", width))))
		notations = append(notations, notation{name + " joined", fmt.Sprintf("{facility}{number|pad %d}", digits)})
	}
	if template, ok := printedForms[v.frame]; ok {
		notations = slices.Insert(notations, 0, notation{name + " as printed", template})
	}
	return append(notations, notation{name + " issue", "{issue}"}, notation{name + " OEM code", "{oem}"})
}

func notationsOfUID(c *card.Credential, uid []byte) []notation {
	// One end of some UIDs is the same on every card.
	without := func(slice string) []notation {
		return slices.DeleteFunc(slices.Clone(uidNotations), func(n notation) bool {
			return strings.Contains(n.template, slice)
		})
	}
	switch {
	case c.Kinds.Is(card.LF) && len(uid) == 5:
		return slices.Concat(uidNotations[:1], em4100Notations, uidNotations[1:])
	case c.Kinds.Is(card.LF) && len(uid) > 8:
		return uidNotations[:1]
	case c.Kinds.Is(card.IClass):
		return without("|last")
	case c.Kinds.Is(card.ISO15693):
		return without("|first")
	case c.Kinds.Is(card.ISO14443A) && len(uid) == 4:
		return slices.Concat(uidNotations, singleSizeNotations)
	case c.Kinds.Is(card.ISO14443A):
		return slices.Concat(uidNotations, cascadeNotations)
	}
	return uidNotations
}

// paxton leaves out a byte in the middle, which no filter can.
func paxton(id []byte) string {
	number := new(big.Int).SetBytes([]byte{id[0], id[2], id[3], id[4]})
	return number.Add(number, big.NewInt(0x143E00)).String()
}
