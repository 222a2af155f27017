package sheet

import (
	"errors"
	"fmt"
	"math/big"
	"strings"
	"testing"

	"utrust-agent/formats"
	"utrust-agent/internal/testkit"
	"utrust-agent/pacs"
)

func badge26(t *testing.T, facility, number int) string {
	bits, err := pacs.Lookup("H10301").Encode(pacs.Fields{
		Facility: pacs.Number{Value: big.NewInt(int64(facility))}, Number: pacs.Number{Value: big.NewInt(int64(number))},
	})
	testkit.Must(t, err)
	return "iclass:0b" + string(bits)
}

func find(t *testing.T, list string, cards ...string) (Match, error) {
	t.Helper()
	sheets, err := Parse([]byte(list))
	testkit.Must(t, err)
	search := Search{List: NewList(sheets), Rules: new(formats.Rules)}
	for _, text := range cards {
		card, err := formats.ParseCard(text)
		testkit.Must(t, err)
		search.Cards = append(search.Cards, card)
	}
	return search.Find()
}

// These are 652147431, 1530696167 and 3356314134.
var uids = []string{"iso14443a:26DEFAE7", "iso14443a:5B3C91E7", "iso14443a:C80D4A16"}

func TestListsAsSystemsWriteThem(t *testing.T) {
	for list, want := range map[string]string{
		"Card\n52147431\n30696167\n56314134\n9414277\n":                                                 "{uid|dec|right 8|strip_zeros}",
		"Card\n52147431\n30696167\n56314134\n09414277\n":                                                "{uid|dec|right 8}",
		"ROM\n26DEFAE7000000\n5B3C91E7000000\nC80D4A16000000\n":                                         "{uid}000000",
		"Card\n26defae7\n5b3c91e7\nc8d4a16\n":                                                           "{uid|hex_list ''|lower}",
		"Card\n652152431\n1530701167\n3356319134\n":                                                     "{uid|dec|add 5000}",
		"Name;Card\nal;\"652,147,431.00\"\nbo;\"1,530,696,167.00\"\ncy;\"3,356,314,134.00\"\n":          "{uid|dec}",
		"Name,Cards\nal,652147431;2211390829\nbo,4237889677;1530696167\ncy,3356314134\ndi,NULL\ned,0\n": "{uid|dec}",
		"Primary Card,Secondary Card\n652147431,\n4237889677,1530696167\n3356314134,\n":                 "{uid|dec}",
	} {
		if match, err := find(t, list, uids...); match.Rule.Template() != want || match.NeedsHolders || match.UnfitList {
			t.Errorf("%q gives %s, %v, %v; want %s", list, match.Rule.Template(), match.Open, err, want)
		}
	}
}

func TestARuleThatCannotGiveAllOfItsListIsNotSure(t *testing.T) {
	for list, want := range map[string]string{
		"Card\n26defae7\n5b3c91e7\n1a0b2c3d\nc8d4a16\n": "{uid|lower}",
		"Card\n26defae7\n5b3c91e7\nc8d4a16\n":           "{uid|hex_list ''|lower}",
	} {
		if match, err := find(t, list, uids[:2]...); match.Rule.Template() != want || match.Sure() {
			t.Errorf("%q gives %s, %v, %v", list, match.Rule.Template(), match.Open, err)
		}
	}
}

func countingList(headings, format string) string {
	list := headings + "\n"
	for row := range 60 {
		list += fmt.Sprintf(format+"\n", 10001+row, 10060-row)
	}
	return list
}

func TestAColumnThatCountsIsOnlyAQuestion(t *testing.T) {
	badges := []string{badge26(t, 77, 10005), badge26(t, 77, 10017), badge26(t, 77, 10040), badge26(t, 77, 10051)}
	match, err := find(t, countingList("Staff,Badge", "%d,%d"), badges...)
	if !match.NeedsHolders || match.Column != "Badge" || match.Rows[0].Number != 57 {
		t.Errorf("got %+v, %v", match, err)
	}
	_, err = find(t, countingList("Staff,Number", "%d,%d"), badges...)
	if _, asks := errors.AsType[*formats.ColumnChoice](err); !asks {
		t.Errorf("two columns that count: %v", err)
	}
	_, err = find(t, countingList("Facility Code,Badge", "201,%[1]d"), badges...)
	testkit.WantError(t, err, "another site's")
}

func TestOneNumberUnderTwoFacilities(t *testing.T) {
	match, err := find(t, "Name,Site Code,Card\nal,78,15942\nbo,52,15942\ncy,52,45303\ndi,52,731\n",
		badge26(t, 52, 15942), badge26(t, 52, 45303))
	testkit.Must(t, err)
	if match.Sure() || match.Rows[0].Cells[0] != "bo" || !strings.Contains(fmt.Sprint(match.Open), "two people would type the same") {
		t.Errorf("got %+v", match)
	}
}
