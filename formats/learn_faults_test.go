package formats

import (
	"errors"
	"fmt"
	"math/big"
	"slices"
	"strings"
	"testing"

	"utrust-agent/internal/testkit"
	"utrust-agent/pacs"
)

const (
	uidA = "iso14443a:5B3C91E7"
	uidB = "iso14443a:C80D4A16"
	fobC = "lf:0A004D7C21"
	fobD = "lf:0A0093058E"
)

// badge26 is a 26-bit badge as a CARD argument.
func badge26(t testing.TB, facility, number int64) string {
	bits, err := pacs.Lookup("H10301").Encode(pacs.Fields{
		Facility: pacs.Number{Value: big.NewInt(facility)}, Number: pacs.Number{Value: big.NewInt(number)},
	})
	testkit.Must(t, err)
	return "iclass:0b" + string(bits)
}

func wantRule(t *testing.T, want string, pairs ...string) Lesson {
	t.Helper()
	lesson, err := learn(t, pairs...)
	if err != nil || lesson.Rule.Template() != want {
		t.Errorf("%q: %s, %v; want %s", pairs, lesson.Rule.Template(), err, want)
	}
	return lesson
}

func wantDoubt(t *testing.T, sample int, meant, says string, pairs ...string) {
	t.Helper()
	lesson, err := learn(t, pairs...)
	doubt, isDoubt := errors.AsType[*Doubt](err)
	if !isDoubt || !errors.Is(err, ErrNoRule) || doubt.Sample != sample || doubt.Meant != meant ||
		!strings.Contains(err.Error(), says) {
		t.Errorf("%q: %s, %#v; want sample %d, meant %q, saying %q", pairs, lesson.Rule.Template(), err, sample, meant, says)
	}
}

func wantOpen(t *testing.T, lesson Lesson, says ...string) {
	t.Helper()
	if lesson.Sure() {
		t.Errorf("%s is called sure", lesson.Rule.Template())
	}
	testkit.WantText(t, strings.Join(lesson.Open, "\n"), says...)
}

func wantSure(t *testing.T, lesson Lesson) {
	t.Helper()
	if !lesson.Sure() {
		t.Errorf("%s is not called sure: %v", lesson.Rule.Template(), lesson.Open)
	}
}

func TestASlipIsNoRule(t *testing.T) {
	for _, slip := range strings.Fields(
		"1530696168 15306961677 153069616 O1530696167 1536096167 01530696167 15306961671") {
		wantDoubt(t, 0, "1530696167", "did you mean 1530696167?", uidA+"="+slip)
	}
	wantDoubt(t, 0, "5B3C91E7", "did you mean", uidA+"=5B3C91EA")
	wantDoubt(t, 0, "0005078049 077,31777", "did you mean", fobC+"=0005078049 077,31778")
	wantDoubt(t, 0, "31-20500", "did you mean", badge26(t, 31, 20500)+"=31-2050")
}

func TestTheOddSampleIsNamed(t *testing.T) {
	wantDoubt(t, 0, "1530696167", "sample 1, 1530696168,", uidA+"=1530696168", uidB+"=3356314134")
	wantDoubt(t, 1, "1530696167", "sample 2", uidB+"=3356314134", uidA+"=1530696164")
	wantDoubt(t, 1, "3356314134", "sample 2", uidA+"=1530696167", uidB+"=7765201")
	wantDoubt(t, 2, "0652147431", "sample 3", uidA+"=1530696167", "iso14443a:1EA68671=0514229873",
		"iso14443a:26DEFAE7=3891977766")
	wantDoubt(t, -1, "", "do not agree", uidA+"=1530696167", "iso14443a:26DEFAE7=3891977766")
	wantDoubt(t, 1, "", "two different cards", uidA+"=1530696167", uidB+"=1530696167")
}

func TestDigitsAreFixedOnlyOnEvidence(t *testing.T) {
	wantRule(t, "{uid|last 4|dec|pad 10} {uid|bytes 2 1|dec|pad 3},{uid|last 2|dec|pad 5}", fobC+"=0005078049 077,31777")
	wantRule(t, "{uid|last 4|dec|pad 10} {uid|bytes 2 1|dec|pad 3},{uid|last 2|dec|pad 5}", fobC+"=0005078049 077,31777",
		fobD+"=0009635214 147,01422")
	wantRule(t, "{uid|bcc|dec_list ,}", uidA+"=91,60,145,231,17")
	wantRule(t, "{uid|bcc|dec_list ,}", uidA+"=91,60,145,231,17", uidB+"=200,13,74,22,153")
	wantDoubt(t, 0, "04711", "order number", badge26(t, 9, 4711)+"=04711 11200345-2")
	wantDoubt(t, 0, "04711", "order number", badge26(t, 9, 4711)+"=04711 11200345-2",
		badge26(t, 9, 52)+"=00052 11200345-2")
	wantDoubt(t, 0, "", `does not explain "4477"`, uidA+"=44771530696167")
	wantDoubt(t, 0, "", `does not explain "AB"`, uidA+"=5B3C91E7AB")

	confirmed := wantRule(t, "4477{uid|dec}", uidA+"=44771530696167", uidB+"=44773356314134")
	vouched, err := new(Rules).LearnWith([]Sample{{Card: cardOf(t, uidA), Text: "44771530696167/9"}},
		Affixes{Prefix: "4477", Suffix: "/9"})
	if err != nil || vouched.Rule.Template() != "4477{uid|dec}/9" {
		t.Errorf("vouched for: %s, %v", vouched.Rule.Template(), err)
	}
	testkit.WantText(t, fmt.Sprint(confirmed.Advice(), vouched.Advice()), `"4477" is fixed`, `"4477" and "/9" is fixed`)
	_, err = new(Rules).LearnWith([]Sample{{Card: cardOf(t, uidA), Text: "1530696167"}}, Affixes{Prefix: "4477"})
	testkit.WantError(t, err, "lacks the prefix")
}

func TestJoinedFieldsNeverCollide(t *testing.T) {
	wantOpen(t, wantRule(t, "{facility}{number|pad 5}", badge26(t, 31, 20500)+"=3120500"), "number is below 10000")
	wantRule(t, "{facility|pad 3}{number|pad 5}", badge26(t, 77, 41234)+"=07741234")
	wantSure(t, wantRule(t, "{facility}{number|pad 5}", badge26(t, 31, 20500)+"=3120500", badge26(t, 31, 7)+"=3100007"))
	wantDoubt(t, -1, "", "could get the same number", badge26(t, 31, 20500)+"=3120500", badge26(t, 31, 716)+"=31716")
}

func TestSureMeansSure(t *testing.T) {
	wantOpen(t, wantRule(t, "{uid|dec}", uidA+"=1530696167"), "padding", "below 1000000000")
	wantOpen(t, wantRule(t, "{uid|dec}", uidA+"=1530696167", "iso14443a:26DEFAE7=652147431"),
		"negative, or 2147483648 or more")
	wantSure(t, wantRule(t, "{uid|dec}", uidB+"=3356314134", "iso14443a:26DEFAE7=652147431"))
	wantSure(t, wantRule(t, "{uid}", uidA+"=5B3C91E7"))

	var small, ordinary []string
	for _, number := range []int64{2718, 3141, 1414, 1732, 2236, 977} {
		small = append(small, fmt.Sprintf("iclass:0b1101001110101101001%022b1=%[1]d", number))
		ordinary = append(ordinary, fmt.Sprint(badge26(t, 52, number), "=", number))
	}
	wide, err := learn(t, small...)
	testkit.Must(t, err)
	wantOpen(t, wide, "width of the number's field is not known", "or more would show it")
	common := wantRule(t, "{number}", ordinary...)
	wantSure(t, common)
	if !slices.Equal(common.Rule.Format, []string{"H10301"}) {
		t.Errorf("the format is %v", common.Rule.Format)
	}
}

func TestANumberAsPeoplePasteIt(t *testing.T) {
	for _, pasted := range []string{
		"15306\u200B96167", "\u202D1530696167\u202C", "\uFEFF1530696167", "１５３０６９６１６７", "١٥٣٠٦٩٦١٦٧", "۱۵۳۰۶۹۶۱۶۷",
		"1,530,696,167", "1 530 696 167", "1\u202F530\u202F696\u202F167", "1.530.696.167", "1'530'696'167",
		"1530696167.0", "'1530696167", `"1530696167"`, `="1530696167"`,
	} {
		wantRule(t, "{uid|dec}", uidA+"="+pasted)
	}
	wantRule(t, "{uid|dec}", uidA+"=1530696167.0", uidB+"=3356314134.0")
	wantRule(t, "{facility},{number}", badge26(t, 120, 593)+"=120,593")
	wantDoubt(t, 0, "", "spreadsheet", uidA+"=1.5307E+09")
}

func TestReach(t *testing.T) {
	wantRule(t, "{number|add 1000}", badge26(t, 14, 12345)+"=13345", badge26(t, 14, 3456)+"=4456")
	wantRule(t, "{facility}-{number|add -1000|pad 5}", badge26(t, 14, 12345)+"=14-11345", badge26(t, 14, 3456)+"=14-02456")
	wantRule(t, "{uid|dec|luhn}", uidA+"=15306961671", uidB+"=33563141341")
	wantRule(t, "{uid|signed}", uidB+"=-938653162")
	wantRule(t, "{uid|oct}", uidA+"=13317110747")
	wantRule(t, "{uid|ascii}", uidA+"=3542334339314537")
	wantRule(t, "0x{uid|group 2 ' 0x'}", uidA+"=0x5B 0x3C 0x91 0xE7")
	wantRule(t, "{uid|group 2 'h '}h", uidA+"=5Bh 3Ch 91h E7h")
	wantRule(t, "{uid|casi}", "lf:124F8B0DBB=150001200123", "lf:124F8D99D6=150001300456")
	wantRule(t, "{uid}/{uid|reverse|dec}/{uid|last 2|dec}/{uid|first 3|dec}", uidA+"=5B3C91E7/3885055067/37351/5979281")

	tag := cardOf(t, "mifare-ultralight:04A9DBA2853280")
	tag.NDEF = "https://assets.example/t/987"
	if lesson, err := new(Rules).Learn([]Sample{{Card: tag, Text: "987"}}); lesson.Rule.Template() != "{ndef|after /}" {
		t.Errorf("a tag's address: %s, %v", lesson.Rule.Template(), err)
	}
	_, err := learn(t, uidA+"=88412907")
	testkit.WantError(t, err, "[[table]]")
}

func TestNumbersOneRowOffAreNeverSure(t *testing.T) {
	lesson, err := new(Rules).Learn([]Sample{
		{Card: cardOf(t, badge26(t, 77, 4242)), Text: "4243"}, {Card: cardOf(t, badge26(t, 77, 307)), Text: "308"},
		{Card: cardOf(t, badge26(t, 77, 61000)), Text: "61001"},
	})
	if err != nil || lesson.Settled() || !strings.Contains(lesson.Open[0], "the row above or below") {
		t.Errorf("got %+v, %v", lesson, err)
	}
}

func TestRarerWaysToWriteANumber(t *testing.T) {
	wantRule(t, "{facility|hex}{number|hex}", badge26(t, 14, 4660)+"=0E1234")
	wantRule(t, "{uid|hex_list :}", "iso14443a:B1230194=B1:23:1:94")
	wantRule(t, "{facility}-BLDG/EST-{number}", badge26(t, 77, 15942)+"=77-BLDG/EST-15942", badge26(t, 12, 45303)+"=12-BLDG/EST-45303",
		badge26(t, 201, 731)+"=201-BLDG/EST-731")
	wantRule(t, "{uid|last 3|dec|add 60370100000000|luhn}", "iso14443a:26DEFAE7=603701146132232",
		"iso14443a:5B3C91E7=603701039695113",
		"iso14443a:C80D4A16=603701008709341")
}

func TestWhatIsOpenIsAskedWithExamples(t *testing.T) {
	for name, test := range map[string]struct {
		pairs   []string
		answers []string
		want    string
	}{
		"zeros":    {[]string{uidA + "=1530696167", uidB + "=3356314134"}, []string{"0446381994"}, "{uid|dec|pad 10}"},
		"no zeros": {[]string{uidA + "=1530696167", uidB + "=3356314134"}, []string{"446381994"}, "{uid|dec}"},
		"two fields": {
			[]string{badge26(t, 118, 20500) + "=118-20500", badge26(t, 118, 61234) + "=118-61234"},
			[]string{"44-20500", "118-04463"}, "{facility}-{number|pad 5}",
		},
		"a sign": {[]string{uidA + "=1530696167", "iso14443a:7EA68671=2124842609"}, []string{"-"}, "{uid|signed}"},
	} {
		lesson, err := learn(t, test.pairs...)
		testkit.Must(t, err)
		for _, answer := range test.answers {
			if lesson.Question == nil {
				t.Fatalf("%s: nothing is asked, and %q is open", name, lesson.Open)
			}
			at := slices.IndexFunc(lesson.Question.Examples, func(e string) bool { return strings.HasPrefix(e, answer) })
			if at < 0 {
				t.Fatalf("%s: %q lacks %s", name, lesson.Question.Examples, answer)
			}
			lesson = lesson.Answered(at)
		}
		if lesson.Rule.Template() != test.want || lesson.PaddingUnknown || lesson.Question != nil {
			t.Errorf("%s: %s, with %q open", name, lesson.Rule.Template(), lesson.Open)
		}
	}
}
