package learn

import (
	"fmt"
	"strings"
	"testing"

	"utrust-agent/formats"
	"utrust-agent/internal/card"
	"utrust-agent/internal/config"
	"utrust-agent/internal/config/sheet"
	"utrust-agent/internal/testkit"
)

// step is an event, the state that follows it, and a part of what is then said.
type step struct {
	event Event
	state State
	says  string
}

func tap(text string) Tap {
	badge, err := formats.ParseCard(text)
	if err != nil {
		panic(err)
	}
	return Tap{Card: badge}
}

func export(t *testing.T) Export {
	text := "Name;Card;Chip\nAda;3891977766;26DEFAE7\nGrace;1904649758;1EA68671\n"
	for i := range 40 {
		text += fmt.Sprintf("Holder %d;%010d;%08X\n", i, 90000001*(int64(i)+1), 70000003*(int64(i)+1))
	}
	sheets, err := sheet.Parse([]byte(text))
	testkit.Must(t, err)
	return Export{Name: "staff.csv", List: sheet.NewList(sheets), Content: []byte(text)}
}

func said(c Conversation, err error) string {
	text := fmt.Sprint(c.Hints, err)
	if c.Mistake != nil {
		text += fmt.Sprintf(" %v; sample %d may be %s", c.Mistake.Err, c.Mistake.Suspect+1, c.Mistake.Meant)
	}
	if c.Help != nil {
		text += fmt.Sprint(*c.Help)
	}
	if c.State == AskQuestion {
		text += fmt.Sprint(c.Lesson.Question.Examples)
	}
	if c.Lesson != nil {
		text += fmt.Sprint("open: ", c.Lesson.Open)
	}
	return text + c.Because
}

func TestWhatABadgeTypesNowIsAccepted(t *testing.T) {
	rules, err := formats.FromTemplate("{uid|dec|right 1|add 700122}")
	testkit.Must(t, err)
	c, _ := New(WhenChecked).Next(rules, tap("iso14443a:26DEFAE7"))
	c, _ = c.Next(rules, Number{"700123"})
	if c.State != Done || c.Origin != Kept {
		t.Errorf("%s, saying %s", c.State, said(c, nil))
	}
}

func TestConversations(t *testing.T) {
	a, b, c := tap("iso14443a:26DEFAE7"), tap("iso14443a:1EA68671"), tap("iso14443a:ED0BA996")
	luhnA, luhnB := tap("iso14443a:5B3C91E7"), tap("iso14443a:C80D4A16")
	site := config.Builtin()
	first := []step{{a, AskNumber, ""}, {Number{"3891977766"}, AskAnotherBadge, ""}}
	then := func(steps ...step) []step { return append(first[:2:2], steps...) }
	for name, test := range map[string]struct {
		stop     StopRule
		steps    []step
		template string
	}{
		"two badges": {
			WhenChecked, then(
				step{b, AskCheck, ""}, step{Number{"1904649758"}, AskQuestion, "[446381994 0446381994]"},
				step{Reply{2}, AskQuestion, "no answer"}, step{c, AskQuestion, ""}, step{Reply{1}, Done, "open: []"},
			), "{uid|reverse|dec|pad 10}",
		},
		"staff numbers": {WhenChecked, []step{
			{a, AskNumber, ""}, {Number{"700123"}, AskCorrection, ""}, {GiveUp{}, AskCorrection, "nothing has failed"},
			{b, AskNumber, ""}, {Number{"700124"}, AskCorrection, "not on the badges"},
			{export(t), AskColumn, ""}, {Column{"Card"}, AskHolders, ""}, {Holders{}, AskValue, ""},
			{Value{9}, AskValue, "no such column"}, {Value{0}, Done, "open: []"},
		}, "{uid|reverse|dec|pad 10|lookup badges}"},
		"nothing that helps": {WhenChecked, []step{
			{a, AskNumber, ""}, {Number{"700123"}, AskCorrection, ""}, {b, AskNumber, ""},
			{Number{"700124"}, AskCorrection, ""}, {GiveUp{}, Impossible, "can only read"},
		}, ""},
		"an export that lacks the badges": {WhenChecked, []step{
			{export(t), AskListedBadge, ""}, {luhnA, AskListedBadge, ""},
			{luhnB, AskListedBadge, `in this file It has 42 rows, and the columns "Name", "Card", "Chip"`},
		}, ""},
		"other people's rows": {WhenChecked, []step{
			{export(t), AskListedBadge, ""}, {a, AskColumn, ""}, {Column{"Card"}, AskHolders, ""},
			{NotHolders{}, AskHolders, ""}, {NotHolders{}, AskListedBadge, "None of these badges"},
		}, ""},
		"open padding": {
			WhenSure, then(step{b, AskCheck, ""}, step{Number{"1904649758"}, AskAnotherBadge, ""}), "{uid|reverse|dec}",
		},
		"no other badge": {WhenChecked, then(
			step{Accept{}, AskQuestion, ""}, step{Accept{}, Done, "padding is not known"}, step{b, Done, ""},
		), "{uid|reverse|dec}"},
		"sure from one badge":  {WhenSure, []step{{c, AskNumber, ""}, {Number{"ED0BA996"}, Done, ""}}, "{uid}"},
		"checked all the same": {WhenChecked, []step{{c, AskNumber, ""}, {Number{"ED0BA996"}, AskAnotherBadge, ""}}, "{uid}"},
		"badges of no use": {WhenChecked, then(
			step{Tap{Failure: "it left"}, AskAnotherBadge, "not read. It left."},
			step{tap("iso14443a:08A1B2C3"), AskAnotherBadge, "a phone"},
			step{a, AskAnotherBadge, "used already"},
			step{tap("lf:0100745A70"), AskAnotherBadge, "another kind"},
		), "{uid|reverse|dec}"},
		"a typing mistake, corrected": {WhenChecked, []step{
			{a, AskNumber, ""}, {Number{"3891977767"}, AskCorrection, "sample 1 may be 3891977766"},
			{Correction{"3891977766"}, AskAnotherBadge, ""},
		}, "{uid|reverse|dec}"},
		"a wrong second number, left out": {WhenChecked, then(
			step{b, AskCheck, ""}, step{Number{"1904649759"}, AskCorrection, "sample 2 may be 1904649758"},
			step{Correction{}, AskAnotherBadge, ""},
		), "{uid|reverse|dec}"},
		"the only number, left out": {
			WhenSure, []step{{a, AskNumber, ""}, {Number{"5551234"}, AskCorrection, ""}, {Correction{}, AskBadge, ""}}, "",
		},
		"a doubted number that the next badge confirms": {WhenChecked, []step{
			{luhnA, AskNumber, ""}, {Number{"15306961671"}, AskCorrection, ""}, {luhnB, AskNumber, ""},
			{Number{"33563141341"}, AskAnotherBadge, ""},
		}, "{uid|dec|luhn}"},
		"a doubted number gives way": {WhenChecked, []step{
			{b, AskNumber, ""}, {Number{"5551234"}, AskCorrection, ""}, {a, AskNumber, ""},
			{Number{"3891977766"}, AskAnotherBadge, ""},
		}, "{uid|reverse|dec}"},
		"a number that the person stands by does not": {WhenSure, []step{
			{b, AskNumber, ""}, {Number{"5551234"}, AskCorrection, ""}, {Correction{"5551234"}, AskBadge, ""},
			{Accept{}, AskBadge, "no rule"},
			{a, AskNumber, ""}, {Number{"3891977766"}, AskCorrection, ""},
		}, ""},
		"a picked reading": {WhenChecked, []step{
			{a, AskNumber, ""}, {Pick{99}, AskNumber, "no such reading"}, {Pick{1}, AskAnotherBadge, ""}, {b, AskCheck, ""},
			{Number{"514229873"}, AskAnotherBadge, "Other rules fit too"},
		}, "{uid|dec}"},
		"the rule that is there": {WhenChecked, []step{{a, AskNumber, ""}, {Keep{}, Done, ""}}, "{uid}{ENTER}"},
		"back":                   {WhenChecked, then(step{Back{}, AskNumber, ""}, step{Back{}, AskBadge, ""}), ""},
		"an export": {WhenChecked, []step{
			{export(t), AskListedBadge, ""}, {a, AskColumn, ""}, {a, AskColumn, "used already"},
			{Column{"Nope"}, AskColumn, "Nope"},
			{Column{"Card"}, AskHolders, ""}, {b, AskHolders, ""}, {c, AskHolders, "is left out"}, {Holders{}, Done, ""},
		}, "{uid|reverse|dec|pad 10}"},
		"an export after the badge": {
			WhenChecked, []step{{a, AskNumber, ""}, {export(t), AskColumn, ""}, {Back{}, AskNumber, ""}}, "",
		},
		"events out of turn": {WhenChecked, []step{
			{Number{"1"}, AskBadge, "tap one first"}, {Correction{"1"}, AskBadge, "tap one first"},
			{Pick{}, AskBadge, "tap one first"},
			{Keep{}, AskBadge, "tap one first"}, {Column{}, AskBadge, "no list"}, {Holders{}, AskBadge, "no list"},
		}, ""},
	} {
		t.Run(name, func(t *testing.T) {
			conversation := New(test.stop)
			for i, step := range test.steps {
				before := fmt.Sprintf("%+v", conversation)
				next, err := conversation.Next(site.Rules, step.event)
				if next.State != step.state || !strings.Contains(said(next, err), step.says) {
					t.Fatalf("step %d: %s, saying %s; want %s, saying %q", i+1, next.State, said(next, err), step.state, step.says)
				}
				if fmt.Sprintf("%+v", conversation) != before {
					t.Fatalf("step %d has changed an earlier copy", i+1)
				}
				conversation = next
			}
			template := ""
			if conversation.Lesson != nil {
				template = conversation.Lesson.Rule.Template()
			}
			if template != test.template {
				t.Errorf("the rule is %q, want %q", template, test.template)
			}
		})
	}
}

func converse(t *testing.T, events ...Event) (c Conversation, err error) {
	c = New(WhenChecked)
	for _, event := range events {
		testkit.Must(t, err)
		c, err = c.Next(config.Builtin().Rules, event)
	}
	return c, err
}

func TestWhatATableCannotDoIsSaid(t *testing.T) {
	list := func(first string) Export {
		return exportOf(t, "Name,Staff,Card", func(i int) string {
			if i < 2 {
				return []string{"Ada,," + first, "Bo,7,120-01603"}[i]
			}
			return fmt.Sprintf("Holder,%d,120-%05d", i+10, i*977)
		})
	}
	a, b := tap("iclass:0b10111100010000011001110011"), tap("iclass:0b00111100000000110010000110")
	c, err := converse(t, list("120-33593"), a, b, Holders{OtherColumn: true}, Value{0})
	if c.State != Impossible || !strings.Contains(c.Because, "joins several parts") {
		t.Errorf("%s, saying %s", c.State, said(c, err))
	}
	_, err = converse(t, list("3891977766"), tap("iso14443a:26DEFAE7"), Holders{OtherColumn: true}, Value{1})
	testkit.WantError(t, err, "row 2 has nothing in that column")
}

func TestABadgeThatWasNotReadWithTheKeyIsNotTaken(t *testing.T) {
	read := &card.Memory{Application: card.Application{1, 2, 3}, File: new(1)}
	first := tap("desfire:04AD717A836480").Card
	first.Files = []card.FileContent{{Source: read.Source(), Data: []byte{1}}}
	c, err := converse(t, Unlock{read, first}, tap("desfire:04112233445566"))
	testkit.WantText(t, said(c, err), "not read with the key")
}

func TestNoMoreThanFiveBadgesAreAskedFor(t *testing.T) {
	var events []Event
	for _, number := range []int{0x745A70, 0x4D7C21, 0x93058E, 0x68568B, 0x1A200E} {
		events = append(events, tap(fmt.Sprintf("lf:0100%06X", number)), Number{fmt.Sprintf("%010d", number)})
	}
	if c, err := converse(t, events...); c.State != Done || c.Lesson.Open == nil {
		t.Errorf("%s, saying %s", c.State, said(c, err))
	}
}

func TestARuleFromFilesOfTwoLengthsTypesWhatWasTaught(t *testing.T) {
	read := &card.Memory{Application: card.Application{1, 2, 3}, File: new(1)}
	badge := func(uid, data string) *card.Credential {
		c := tap("desfire:" + uid).Card
		c.Applications = map[string]bool{"010203": true}
		c.Files = []card.FileContent{{Source: read.Source(), Data: testkit.Hex(strings.Repeat("FF", 12) + data)}}
		return c
	}
	longer := badge("04112233445566", "C80D4A16"+"01020304")
	c, err := converse(t, Unlock{read, badge("04AD717A836480", "5B3C91E7")}, Number{"1530696167"}, Tap{Card: longer},
		Number{"3356314134"})
	testkit.Must(t, err)
	if typed := preview(config.Builtin().Rules, c.Lesson.Rule, longer); typed != "3356314134" {
		t.Errorf("%s types %s", c.Lesson.Rule.Template(), typed)
	}
}
