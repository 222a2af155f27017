package sheet

import (
	"errors"
	"fmt"
	"maps"
	"math/big"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"

	"utrust-agent/formats"
	"utrust-agent/internal/testkit"
	"utrust-agent/pacs"
)

// site is a made-up one, numbered as real ones are, with an export.
type site struct {
	// badges are by holder, and numbers are what the site's system has for each.
	badges  []*formats.Card
	numbers []string
	// kind says what the export is: "true", "shifted", "no cards" or "another site's".
	kind, export string
	cardHeading  string
}

func pick[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

// numbersInARun start where people start, and have gaps where people have left.
func numbersInARun(random *rand.Rand, count int) (numbers []int) {
	next := pick(random, 1, 1, 101, 1001, 1001, 1001, 10001, 1+random.IntN(40000))
	for gaps := pick(random, 0, 0, 0.1, 0.3, 0.6); len(numbers) < count; next++ {
		if random.Float64() >= gaps {
			numbers = append(numbers, next)
		}
	}
	return numbers
}

func shuffled(random *rand.Rand, numbers []int) []int {
	random.Shuffle(len(numbers), func(i, j int) { numbers[i], numbers[j] = numbers[j], numbers[i] })
	return numbers
}

func newSite(t *testing.T, random *rand.Rand) site {
	people := pick(random, 20, 60, 120, 400, 1500)
	s := site{kind: pick(random, "true", "true", "true", "shifted", "no cards", "no cards", "another site's")}
	s.cardHeading = pick(random, "Card Number", "Badge", "Number", "ID")
	facility := 1 + random.IntN(200)
	template := pick(random, "{number}", "{number}", "{number}", "{number|pad 5}", "{facility}-{number}", "{facility}{number|pad 5}")
	atRandom := random.IntN(4) == 0
	badgeNumbers := func() []int {
		if atRandom {
			return random.Perm(60000)[:people]
		}
		return shuffled(random, numbersInARun(random, people))
	}
	numbers := badgeNumbers()
	if random.IntN(5) == 0 {
		numbers, template = nil, pick(random, "{uid|dec|pad 10}", "{uid|reverse|dec}", "{uid}", "{uid|dec|right 8|strip_zeros}")
	}
	rules, err := formats.FromTemplate(template)
	testkit.Must(t, err)
	badge := func(holder, facility int) (*formats.Card, string) {
		text := fmt.Sprintf("iso14443a:%08X", 0x10000000+random.Uint32N(0xE0000000))
		if numbers != nil {
			bits, err := pacs.Lookup("H10301").Encode(pacs.Fields{
				Facility: pacs.Number{Value: big.NewInt(int64(facility))}, Number: pacs.Number{Value: big.NewInt(int64(numbers[holder]))},
			})
			testkit.Must(t, err)
			text = "iclass:0b" + string(bits)
		}
		card, err := formats.ParseCard(text)
		testkit.Must(t, err)
		number, _ := rules.Format(card)
		return card, number
	}
	for holder := range people {
		card, number := badge(holder, facility)
		s.badges, s.numbers = append(s.badges, card), append(s.numbers, number)
	}
	listed, listedFacility, who := s.numbers, facility, "Holder"
	switch s.kind {
	case "shifted":
		listed = append(slices.Clone(listed[1:]), listed[0])
	case "another site's":
		listed, listedFacility, who = nil, facility+1+random.IntN(50), "Stranger"
		if numbers != nil {
			numbers = badgeNumbers()
		}
		for holder := range people {
			_, number := badge(holder, listedFacility)
			listed = append(listed, number)
		}
	}
	staff := numbersInARun(random, people)
	columns := []struct {
		heading string
		present bool
		cell    func(row int) string
	}{
		{"No.", random.IntN(2) == 0, func(row int) string { return fmt.Sprint(row + 1) }},
		{"Name", true, func(row int) string { return nameOf(who, row) }},
		{"Employee No", random.IntN(3) > 0 || s.kind == "no cards", func(row int) string { return fmt.Sprint(staff[row]) }},
		{"Facility Code", numbers != nil && random.IntN(2) == 0, func(int) string { return fmt.Sprint(listedFacility) }},
		{s.cardHeading, s.kind != "no cards", func(row int) string { return listed[row] }},
	}
	var export strings.Builder
	for row := -1; row < people; row++ {
		var cells []string
		for _, column := range columns {
			if column.present && row < 0 {
				cells = append(cells, column.heading)
			} else if column.present {
				cells = append(cells, column.cell(row))
			}
		}
		export.WriteString(strings.Join(cells, ",") + "\n")
	}
	s.export = export.String()
	return s
}

func nameOf(who string, row int) string {
	return who + " " + strings.Map(func(digit rune) rune { return 'k' + digit - '0' }, fmt.Sprint(row))
}

// learn taps badges until the search has an answer, as a truthful person would.
func (s site) learn(t *testing.T, random *rand.Rand) (outcome string) {
	const mostTaps = 8
	sheets, err := Parse([]byte(s.export))
	testkit.Must(t, err)
	search := Search{List: NewList(sheets), Rules: new(formats.Rules)}
	for _, holder := range random.Perm(len(s.badges))[:mostTaps] {
		search.Cards = append(search.Cards, s.badges[holder])
		match, err := search.FindSkippingUnlisted(func(error) {})
		if choice, asks := errors.AsType[*formats.ColumnChoice](err); asks && slices.Contains(choice.Names, s.cardHeading) {
			search.List, err = search.List.Only(s.cardHeading)
			testkit.Must(t, err)
			match, err = search.Find()
		}
		if err == nil {
			return s.judge(match)
		}
	}
	return "no rule"
}

func (s site) judge(match Match) string {
	rules, _ := new(formats.Rules).Only(match.Rule)
	isRight := match.Column == s.cardHeading && s.kind != "another site's"
	for holder, badge := range s.badges {
		number, _ := rules.Format(badge)
		isRight = isRight && number == s.numbers[holder]
	}
	namesAreRight := true
	for i, sample := range match.Samples {
		namesAreRight = namesAreRight && slices.Contains(match.Rows[i].Cells, nameOf("Holder", slices.Index(s.badges, sample.Card)))
	}
	switch {
	case match.NeedsHolders && !namesAreRight:
		return "turned down by the names"
	case isRight:
		return "right"
	case match.Sure():
		return "wrong and sure"
	case match.NeedsHolders:
		return "wrong and open, after the names"
	}
	return "wrong and open"
}

func TestListsOfSitesThatNumberInSequence(t *testing.T) {
	sites := testkit.Number(t, "UTRUST_LEARN_SITES", 60)
	outcomes := map[string]int{}
	var mu sync.Mutex
	var workers sync.WaitGroup
	for first := range runtime.GOMAXPROCS(0) {
		workers.Go(func() {
			for i := first; i < sites; i += runtime.GOMAXPROCS(0) {
				random := rand.New(rand.NewPCG(11, uint64(i)))
				s := newSite(t, random)
				outcome := s.learn(t, random)
				if outcome == "wrong and sure" {
					t.Errorf("site %d, whose list is %s, is sure of a wrong rule:\n%.200s", i, s.kind, s.export)
				}
				mu.Lock()
				outcomes[s.kind]++
				outcomes[outcome]++
				outcomes[s.kind+": "+outcome]++
				mu.Unlock()
			}
		})
	}
	workers.Wait()
	for _, name := range slices.Sorted(maps.Keys(outcomes)) {
		t.Log(name, outcomes[name])
	}
	if 100*outcomes["wrong and open"] >= 2*sites || 100*outcomes["true: right"] < 90*outcomes["true"] {
		t.Error("want under 2% to get a wrong rule unasked, and 90% of the true lists learnt")
	}
}
