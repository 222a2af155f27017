package formats

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"utrust-agent/internal/card"
	"utrust-agent/internal/testkit"
)

func cardsOf(t testing.TB, texts ...string) (cards []*card.Credential) {
	for _, text := range texts {
		cards = append(cards, cardOf(t, text))
	}
	return cards
}

func counting(name string, rows int) Column {
	column := Column{Name: name}
	for i := range rows {
		column.Cells = append(column.Cells, strconv.Itoa(i+1))
	}
	return column
}

func listed(cells ...string) []Column { return []Column{{Name: "Card", Cells: cells}} }

func TestTheListSettlesWhatTheCardsLeaveOpen(t *testing.T) {
	for _, test := range []struct {
		card, want string
		cells      []string
	}{
		{uidA, "{uid|dec|pad 10}", []string{"0652147431", "1530696167", "3356314134"}},
		{uidA, "{uid|dec}", []string{"652147431", "1530696167", "3356314134"}},
		{uidA, "{uid|signed}", []string{"652147431", "1530696167", "-938653162"}},
		{fobC, "{uid|last 4|dec|pad 10}", []string{"0005078049", "4127585835"}},
		{uidA, "{uid|lower|group 2 :}", []string{"c8:0d:4a:16", "5b:3c:91:e7"}},
		{fobC, "{uid|bytes 2 1|dec|pad 3},{uid|last 2|dec|pad 5}", []string{"077,31777", "147,01422"}},
	} {
		listing, err := new(Rules).LearnFromList(cardsOf(t, test.card), listed(test.cells...), Affixes{})
		if errors.Is(err, ErrLuck) {
			listing, err = new(Rules).LearnFromList(cardsOf(t, test.card, fobD), listed(test.cells...), Affixes{})
		}
		if err != nil || listing.Rule.Template() != test.want || !listing.Sure() {
			t.Errorf("%v: %s, %v, %v; want %s", test.cells, listing.Rule.Template(), listing.Open, err, test.want)
		}
	}
}

func TestFixedTextInAList(t *testing.T) {
	listing, err := new(Rules).LearnFromList(cardsOf(t, uidA), listed("EMP1530696167", "EMP652147431"), Affixes{})
	if listing.Rule.Template() != "EMP{uid|dec}" {
		t.Errorf("a label: %s, %v", listing.Rule.Template(), err)
	}
	listing, err = new(Rules).LearnFromList(cardsOf(t, uidA), listed("771530696167", "770652147431"),
		Affixes{Prefix: "77"})
	if listing.Rule.Template() != "77{uid|dec|pad 10}" {
		t.Errorf("a prefix: %s, %v", listing.Rule.Template(), err)
	}
}

func TestAListThatCountsIsOnlyAQuestion(t *testing.T) {
	var cards []*card.Credential
	for i, number := range []int64{2718, 314, 1414, 1732} {
		cards = append(cards, cardOf(t, badge26(t, 52, number)))
		listing, err := new(Rules).LearnFromList(cards, []Column{counting("No.", 3000)}, Affixes{})
		if !errors.Is(err, ErrLuck) {
			t.Errorf("%d cards: %s, %v", i+1, listing.Rule.Template(), err)
		}
		question, asks := errors.AsType[*HoldersQuestion](err)
		if asks != (i >= 2) || (asks && (question.Listing.Rule.Template() != "{number}" ||
			!slices.Equal(question.Listing.Cells, []int{2717, 313, 1413, 1731}[:i+1]))) {
			t.Errorf("%d cards: %+v, %v", i+1, question, err)
		}
	}
}

// Every byte of these cards is in the list, and so is the 04 that starts them with the byte after it.
func TestLuckIsNeverARule(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	var cards []*card.Credential
	for i := range 16 {
		cards = append(cards, cardOf(t, fmt.Sprintf("iso14443a:04%012X", random.Uint64()>>16)))
		if i > 3 && i%5 != 0 {
			continue
		}
		if listing, err := new(Rules).LearnFromList(cards, []Column{counting("No.", 3000)}, Affixes{}); err == nil {
			t.Errorf("%d cards gave %s", i+1, listing.Rule.Template())
		}
	}
}

func TestTheRightColumn(t *testing.T) {
	columns := []Column{
		counting("Id", 2), {Name: "Name", Cells: []string{"Ada", "Bo"}},
		{Name: "Card", Cells: []string{"3356314134", "1530696167"}},
	}
	listing, err := new(Rules).LearnFromList(cardsOf(t, uidA, uidB), columns, Affixes{})
	if err != nil || listing.Column != 2 || !slices.Equal(listing.Cells, []int{1, 0}) {
		t.Errorf("got %+v, %v", listing, err)
	}
	_, err = new(Rules).LearnFromList(cardsOf(t, uidA, "iso14443a:26DEFAE7", uidB), columns, Affixes{})
	testkit.WantError(t, err, "card 2 is not in the list")
	_, err = new(Rules).LearnFromList(cardsOf(t, uidA, uidB),
		append(columns, Column{Name: "CSN", Cells: []string{"C80D4A16", "5B3C91E7"}}), Affixes{})
	testkit.WantError(t, err, `"Card" and "CSN"`, "--column")
}

func TestWhatASpreadsheetDestroyedIsNamed(t *testing.T) {
	_, err := new(Rules).LearnFromList(cardsOf(t, uidA), listed("1.53E+09", "3.36E+09"), Affixes{})
	testkit.WantError(t, err, `destroyed numbers in the column "Card", such as 1.53E+09`)

	numbers := []Column{{Name: "Card", Cells: []string{"3356314134", "652147431"}, HeldAsNumbers: true}}
	listing, err := new(Rules).LearnFromList(cardsOf(t, uidB), numbers, Affixes{})
	testkit.Must(t, err)
	wantOpen(t, listing.Lesson, "padding")
	testkit.WantText(t, fmt.Sprint(listing.Notes), "has dropped any zeros in front")

	listing, err = new(Rules).LearnFromList(cardsOf(t, "iso14443a:26DEFAE7"), numbers, Affixes{})
	testkit.Must(t, err)
	wantOpen(t, listing.Lesson, "padding")
}
