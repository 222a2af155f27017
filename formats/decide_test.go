package formats

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"utrust-agent/internal/card"
	"utrust-agent/internal/testkit"
	"utrust-agent/lf"
	"utrust-agent/pacs"
)

func compile(t testing.TB, specs ...RuleSpec) *Rules {
	t.Helper()
	rules, faults := Compile(specs, []pacs.Spec{{Name: "site36", Length: 36, Facility: "1-16", Number: "17-32"}})
	if faults != nil {
		t.Fatal(faults)
	}
	return rules
}

func types(list ...card.Type) []card.Type { return list }

var numberElseUID = []RuleSpec{{PACS: new(true)}, {}}

func TestDecide(t *testing.T) {
	const badParity = "iclass:0b10111100010000011001110010"
	named := func(formats ...string) RuleSpec { return RuleSpec{Format: formats} }
	for _, test := range []struct {
		rules      []RuleSpec
		card, want string
	}{
		{numberElseUID, h10301, "33593{ENTER}"},
		{numberElseUID, "iclass:0b11000001110110000000000110010000111", "1603{ENTER}"},
		{numberElseUID, "iclass:0b0010110000100101000101011100101000000", "fit H10302, H10304, P10004"},
		{numberElseUID, badParity, "bad parity"},
		{numberElseUID, "desfire:08A1B2C3", "random UID"},
		{numberElseUID, "iso14443b:08A1B2C3", "08A1B2C3{ENTER}"},
		{numberElseUID, "lf:FF83C03322A646E4", "0F0368568B{ENTER}"},
		{numberElseUID, "lf:FF83C03322A656E4", "fails its checks"},
		{numberElseUID, "lf:1D5559555569A9A555A59569", "1603{ENTER}"},
		{numberElseUID, "lf:00784EE03AEDADC3", "44725{ENTER}"},
		{numberElseUID, "lf:A0000000AF49D2A2", "A0000000AF49D2A2{ENTER}"},
		{[]RuleSpec{named("Indala26")}, "lf:A0000000AF49D2A2", "1337{ENTER}"},
		{[]RuleSpec{{Frame: "hid-container", Format: []string{"h10304"}}}, "lf:000584A2B940", "89248{ENTER}"},
		{[]RuleSpec{{Keys: new("{raw}")}}, "lf:FF83C03322A656E4", "FF83C03322A656E4"},
		{[]RuleSpec{{RandomUID: true}}, "desfire:08A1B2C3", "08A1B2C3{ENTER}"},
		{[]RuleSpec{{Keys: new("{raw|last 3}")}}, "desfire:08A1B2C3", "random UID"},
		{[]RuleSpec{named("H10301"), {Keys: new("other")}}, badParity, "bad parity"},
		{[]RuleSpec{named("C1k35s"), {Keys: new("other")}}, h10301, "other"},
		{[]RuleSpec{named("C15001"), named("site36")}, "iclass:0b100000000000000110000000000000101000", "5{ENTER}"},
		{[]RuleSpec{named("H10301", "ind26")}, h10301, "fits both H10301 and ind26"},
		{[]RuleSpec{{Format: []string{"H10301", "ind26"}, Facility: []uint64{1928}}}, h10301, "825{ENTER}"},
		{[]RuleSpec{{Facility: []uint64{118}}, {Refuse: new("visitor")}}, h10301, "refuses this card: visitor"},
		{[]RuleSpec{{BitLength: []uint64{35}}, {PACS: new(false)}}, h10301, "no rule holds"},
		{
			[]RuleSpec{{Card: types(card.ISO14443A), UIDLength: []uint64{4}, UIDPrefix: []card.Hex{{0x26}}}},
			"mifare-classic:26DEFAE7", "26DEFAE7{ENTER}",
		},
		{[]RuleSpec{{Card: types(card.DESFire)}, {UIDPrefix: []card.Hex{{0x27}}}}, "iso14443a:26DEFAE7", "no rule holds"},
		{[]RuleSpec{{Keys: new("{uid|first 5}")}, {}}, "iso14443a:26DEFAE7", "past the end"},
	} {
		result, err := compile(t, test.rules...).Decide(cardOf(t, test.card), nil)
		if err != nil && (!strings.Contains(test.want, " ") || !strings.Contains(err.Error(), test.want) ||
			result.Keys != nil) ||
			err == nil && result.Keys.String() != test.want {
			t.Errorf("%s: %s, %v; want %s", test.card, result.Keys, err, test.want)
		}
	}
}

func TestReaderAndFrameMustAgree(t *testing.T) {
	c := cardOf(t, "lf:1D5559555569A9A555A59569")
	c.Decoded = &lf.Decoded{Facility: "118", Number: "1603"}
	if result, err := compile(t, numberElseUID...).Decide(c, nil); result.Keys.Text() != "1603" {
		t.Errorf("got %s, %v", result.Keys, err)
	}
	c.Decoded.Number = "1604"
	_, err := compile(t, numberElseUID...).Decide(c, nil)
	testkit.WantError(t, err, "fits both H10301 and reader")
}

func TestOnlyWhatIsNeededIsRead(t *testing.T) {
	rules := compile(t, RuleSpec{Card: types(card.LF), Keys: new("{ndef}")},
		RuleSpec{Reader: []string{"OUT"}, Serial: []string{"7"}},
		RuleSpec{Keys: new("{uid}{uid}")})
	c := &card.Credential{Kinds: card.KindsOf(card.DESFire), Reader: "in"}
	var asked []card.Part
	_, err := rules.Decide(c, func(need card.Need) error {
		asked, c.Raw = append(asked, need.Part), []byte{1, 2, 3, 4}
		return nil
	})
	if err != nil || !slices.Equal(asked, []card.Part{card.PartUID}) {
		t.Errorf("asked for %v, %v", asked, err)
	}
}

func TestFailedReadNeverFallsThrough(t *testing.T) {
	failure := errors.New("the card left")
	c := &card.Credential{Kinds: card.KindsOf(card.IClass), Raw: []byte{1, 2, 3, 4}, Asked: card.PartUID}
	result, err := compile(t, numberElseUID...).Decide(c, func(card.Need) error { return failure })
	if !errors.Is(err, failure) || result.Keys != nil {
		t.Errorf("got %s, %v", result.Keys, err)
	}
}

func TestCompileFaults(t *testing.T) {
	for want, spec := range map[string]RuleSpec{
		`format: unknown format "H1031": did you mean "H10301"?`: {Format: []string{"H1031"}},
		"frame: unknown frame":               {Frame: "indala"},
		"keys: the rule's format has no oem": {Format: []string{"H10301"}, Keys: new("{oem}")},
		"facility: the rule's format has no": {Format: []string{"H10302"}, Facility: []uint64{1}},
		"pacs: false contradicts":            {PACS: new(false), BitLength: []uint64{26}},
		"refuse: a rule cannot both":         {Refuse: new("x"), Keys: new("y")},
		"on_remove: character 2":             {OnRemove: "{WIN+}"},
		"read: key has 4 hex digits":         {Read: &card.Memory{Key: []byte{1, 2}}},
		"read: APDU 1 would write":           {Read: &card.Memory{APDUs: []card.Hex{testkit.Hex("00 D6 00 00 01 00")}}},
	} {
		_, faults := Compile([]RuleSpec{spec}, nil)
		testkit.WantText(t, fmt.Sprint(faults), want)
	}
	_, faults := Compile(nil, []pacs.Spec{{Name: "h10301", Length: 8, Number: "0-7"}})
	testkit.WantText(t, fmt.Sprint(faults), "already a format")
}

func TestUnreachable(t *testing.T) {
	h := []string{"H10301"}
	for i, test := range []struct {
		first, second RuleSpec
		unreachable   bool
	}{
		{RuleSpec{}, RuleSpec{Card: types(card.LF)}, true},
		{RuleSpec{Card: types(card.LF)}, RuleSpec{}, false},
		{RuleSpec{Card: types(card.LF, card.ISO14443A)}, RuleSpec{Card: types(card.DESFire), UIDLength: []uint64{7}}, true},
		{RuleSpec{Card: types(card.DESFire)}, RuleSpec{Card: types(card.DESFire, card.LF)}, false},
		{RuleSpec{PACS: new(true)}, RuleSpec{Format: h}, true},
		{RuleSpec{PACS: new(true)}, RuleSpec{Frame: "indala26", Format: h}, false},
		{RuleSpec{Format: h, Facility: []uint64{1, 2}}, RuleSpec{Format: h, Facility: []uint64{2}}, true},
		{RuleSpec{Facility: []uint64{2}}, RuleSpec{Format: []string{"ind26"}, Facility: []uint64{2}}, false},
		{RuleSpec{UIDPrefix: []card.Hex{{4}}}, RuleSpec{UIDPrefix: []card.Hex{{4, 1}}}, true},
		{RuleSpec{UIDPrefix: []card.Hex{{4, 1}}}, RuleSpec{UIDPrefix: []card.Hex{{4}}}, false},
	} {
		if faults := compile(t, test.first, test.second).Unreachable(); (faults != nil) != test.unreachable {
			t.Errorf("case %d: %v", i, faults)
		}
	}
}
