package formats

import (
	"errors"
	"strings"
	"testing"
	"time"
	"unicode"

	"utrust-agent/internal/card"
	"utrust-agent/internal/testkit"
)

const h10301 = "iclass:0b10111100010000011001110011"

func cardOf(t testing.TB, text string) *card.Credential {
	t.Helper()
	c, err := card.Parse(text)
	testkit.Must(t, err)
	return c
}

func typed(t *testing.T, template string, c *card.Credential) (string, error) {
	t.Helper()
	rules, err := FromTemplate(template)
	testkit.Must(t, err)
	result, err := rules.Decide(c, nil)
	return result.Keys.String(), err
}

func TestFieldCases(t *testing.T) {
	for _, c := range testkit.FieldCases {
		if got, err := typed(t, c.Template, cardOf(t, c.Card)); err != nil || got != c.Text {
			t.Errorf("%s on %s: %s, %v; want %s", c.Template, c.Card, got, err, c.Text)
		}
	}
}

func TestFilters(t *testing.T) {
	for template, want := range map[string]string{
		"{UID | Swap_Nibbles}":              "40A1F0B2",
		"{uid|reverse_bits}":                "D4F05820",
		"{uid|mirror}":                      "2058F0D4",
		"{uid|bytes -3 2}":                  "1A0F",
		"{uid|bits -12 12}":                 "F2B",
		"{uid|bits 4 6|bin}":                "010000",
		"{uid|append 00 ff|prepend 1 2}":    "12041A0F2B00FF",
		"{uid|dec_bytes}":                   "004026015043",
		"{uid|lower|strip_zeros}":           "41a0f2b",
		"{uid|lower|upper|left 3}":          "041",
		"{uid|pad 4}{uid|right 20}":         "041A0F2B041A0F2B",
		"{uid|group 2 :} {uid|group 3 ' '}": "04:1A:0F:2B 041 A0F 2B",
		`{uid|group 4 "|"}`:                 "041A|0F2B",
		"{{{uid|last 1|text}}}{tab}":        "{{+}}{TAB}",
		"{card}{Ctrl+a}{DELAY 1s}{idm}":     "iso14443a{CTRL+A}{DELAY 1s}041A0F2B",
		"{reader}/{serial}/{time}":          "desk/55/2026-01-02T03:04:05Z",
	} {
		c := cardOf(t, "iso14443a:041A0F2B")
		c.Reader, c.Serial, c.Time = "desk", "55", time.Date(2026, 1, 2, 3, 4, 5, 0, time.UTC)
		if got, err := typed(t, template, c); err != nil || got != want {
			t.Errorf("%s: %s, %v; want %s", template, got, err, want)
		}
	}
	got, err := typed(t, "{format} {bits|hex} {number|hex} {number|reverse} {bits|right 4}", cardOf(t, h10301))
	if want := "H10301 2F10673 8339 14723 0011"; got != want {
		t.Errorf("got %s, %v; want %s", got, err, want)
	}
}

func TestTemplateErrors(t *testing.T) {
	for template, want := range map[string]string{
		"{uid|revrese}":     `character 6: unknown filter "revrese": did you mean "reverse"?`,
		"é{numbr}":          `character 3: unknown value or key "numbr": did you mean "number"?`,
		"{uid}{ENTR}":       `character 7: unknown value or key "ENTR": did you mean "ENTER"?`,
		"{uid dec}":         "put a | between",
		"{uid|dec|reverse}": "character 10: reverse works on bits",
		"{ndef|hex}":        "already text",
		"{uid|pad}":         `write it as "pad N"`,
		"{uid|first 0}":     "from 1 to",
		"{uid|pad 9999999}": "from 1 to 512",
		"{uid|bits -4 8}":   "at most 4",
		"{uid|prepend 8}":   "odd number",
		"{uid|}":            "no filter",
		"{uid{ENTER}":       "character 1: this { is never closed",
		"uid}":              "character 4: a } that closes nothing",
		"{ENTER|hex}":       "a key takes no filter",
		"{uid}\n":           "{ENTER}",
		"{data}":            "add read =",
		"":                  "empty",
	} {
		_, err := FromTemplate(template)
		testkit.WantError(t, err, want)
	}
	_, err := FromTemplate("{uid|revrese}")
	if fault, _ := errors.AsType[*TemplateError](err); fault.Pointer() != "{uid|revrese}\n     ^" {
		t.Errorf("the pointer is\n%s", fault.Pointer())
	}
}

func TestCardTextStaysText(t *testing.T) {
	tag := func(text string) *card.Credential {
		return &card.Credential{
			Kinds: card.KindsOf(card.Topaz), Asked: card.PartNDEF | card.PartUID, NDEF: text, Raw: []byte(text),
		}
	}
	for _, template := range []string{"{ndef}", "{raw|text}"} {
		if got, err := typed(t, template, tag("{WIN+R}{uid}\x00\x00")); err != nil || got != "{{WIN+R}}{{uid}}" {
			t.Errorf("%s: %s, %v", template, got, err)
		}
		if _, err := typed(t, template, tag(strings.Repeat("é", 512))); err != nil {
			t.Errorf("512 characters: %v", err)
		}
		for _, text := range []string{
			"a\rb", "a\tb", "\x1b", "a\x00b", "a\u0085", "\u2028", "\uF704", "\xff", "\x00", strings.Repeat("a", 513),
		} {
			if got, err := typed(t, template, tag(text)); err == nil {
				t.Errorf("%s typed %q", template, got)
			}
		}
	}
}

func TestPIVValues(t *testing.T) {
	piv := func(fascn string) *card.Credential {
		return &card.Credential{Kinds: card.KindsOf(card.ISO14443Part4), Asked: card.PartCHUID,
			CHUID: testkit.Hex("3019" + fascn + "3410 7B13D0E61F6E478EA0AABE0F9AD64A6C 3508 3230333231323032")}
	}
	got, err := typed(t,
		"{piv.agency}-{piv.system}-{piv.credential} {piv.person} {piv.expiry} {piv.uuid} {piv.bits|bits 1 14|dec}",
		piv("D13810D828AB6C10C339E5A1685A08C92ADE0A6184E739C3E7"))
	if want := "4700-0256-001337 1234567890 20321202 7b13d0e6-1f6e-478e-a0aa-be0f9ad64a6c 4700"; got != want {
		t.Errorf("got %s, %v", got, err)
	}
	_, err = typed(t, "{piv.credential}", piv("D4E739DA739CED39CE739DA16858210842108515CCE739B7FA"))
	testkit.WantError(t, err, "PIV-I", "{piv.uuid}")
}

func FuzzTemplate(f *testing.F) {
	for _, c := range testkit.FieldCases {
		f.Add(c.Template, []byte{4, 0x41, 0x42, 0x43})
	}
	f.Add("{{a}}{uid|text|group 1 '|'}{CTRL+A}{DELAY 1s}", []byte("a\r"))
	f.Fuzz(func(t *testing.T, template string, uid []byte) {
		rules, err := FromTemplate(template)
		if fault, ok := errors.AsType[*TemplateError](err); ok && !strings.HasSuffix(fault.Pointer(), "^") {
			t.Errorf("no pointer for %q", template)
		}
		if err != nil {
			return
		}
		c := cardOf(t, h10301)
		c.Raw = uid
		if result, _ := rules.Decide(c, nil); strings.ContainsFunc(result.Keys.Text(), unicode.IsControl) {
			t.Errorf("%q typed a control character", template)
		}
	})
}

func TestFiltersForOtherSystemsNumbers(t *testing.T) {
	const a, b = "iso14443a:5B3C91E7", "iso14443a:C80D4A16"
	for _, test := range [][3]string{
		{"iclass:0b10000111000110000001110011", "{number|add 1000}", "13345"},
		{a, "{uid|dec|add -1530696167}", "0"},
		{a, "{uid|dec|luhn}", "15306961671"},
		{b, "{uid|dec|luhn}", "33563141341"},
		{"lf:01DC67881F", "{uid|dec|luhn}", "79927398713"}, // the usual textbook example
		{b, "{uid|signed}", "-938653162"},
		{a, "{uid|signed}", "1530696167"},
		{a, "{uid|oct}", "13317110747"},
		{a, "{uid|ascii}", "3542334339314537"},
		{a, "{uid|bcc|dec_list ,}", "91,60,145,231,17"},
		{a, "{uid|prepend 0A00|hex_list :} {uid|prepend 01|hex_list ''} {uid|dec_list ''}", "A:0:5B:3C:91:E7 15B3C91E7 9160145231"},
		{"lf:124F8B0DBB", "{uid|casi}", "150001200123"},
		{"lf:124F8D99D6", "{uid|casi}", "150001300456"},
		{a, "{uid|group 2 /|after /}-{uid|group 2 /|before /}", "E7-5B"},
	} {
		if got, err := typed(t, test[1], cardOf(t, test[0])); got != test[2] {
			t.Errorf("%s on %s: %q, %v; want %s", test[1], test[0], got, err, test[2])
		}
	}
	for template, want := range map[string]string{
		"{uid|dec|add -1530696168}": "below zero", "{uid|hex|luhn}": "decimal digits", "{uid|casi}": "40 bits",
		"{uid|after /}": `no "/"`, "{uid|before 5}": "empty", "{uid|before 5|pad 8}": "empty",
		"{uid|after E7|pad 8}":                      "empty",
		"{uid" + strings.Repeat("|ascii", 60) + "}": "more than 512",
	} {
		_, err := typed(t, template, cardOf(t, a))
		testkit.WantError(t, err, want)
	}
	for template, want := range map[string]string{
		"{uid|add 1}": "put dec before it", "{uid|dec|add one}": "whole number", "{uid|lookup staff}": "add a [[table]]",
	} {
		_, err := FromTemplate(template)
		testkit.WantError(t, err, want)
	}
}
