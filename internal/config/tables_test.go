package config

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"utrust-agent/formats"
	"utrust-agent/internal/refusal"
	"utrust-agent/internal/testkit"
)

const withTable = `[[table]]
name = "staff"
file = "staff.csv"
key = "Card No."
value = "Login"

[[rule]]
keys = "{uid|dec|lookup Staff}{TAB}"
`

const staffList = "Card No.,Login\n1530696167,ada\n3356314134,=SUM(1){ENTER}\n652147431,christopher\n"

// tableDesk returns the paths of a configuration and of its table.
func tableDesk(t *testing.T, list string) (configPath, tablePath string) {
	folder := t.TempDir()
	configPath = filepath.Join(folder, "config.toml")
	tablePath = filepath.Join(folder, "staff.csv")
	testkit.Must(t, errors.Join(os.WriteFile(configPath, []byte(withTable), 0o600),
		os.WriteFile(tablePath, []byte(list), 0o600)))
	return configPath, tablePath
}

func TestLookup(t *testing.T) {
	path, _ := tableDesk(t, staffList)
	c, err := Load(path)
	testkit.Must(t, err)
	for uid, want := range map[string]string{"5B3C91E7": "ada{TAB}", "C80D4A16": "=SUM(1){{ENTER}}{TAB}"} {
		if result, err := c.Rules.Decide(credentialOf(t, "iso14443a:"+uid), nil); result.Keys.String() != want {
			t.Errorf("%s: %s, %v", uid, result.Keys, err)
		}
	}
	_, err = c.Rules.Decide(credentialOf(t, "iso14443a:1EA68671"), nil)
	if why := refusal.Of(err); why.Code != "not-in-table" || strings.Contains(why.Sentence(), "514229873") {
		t.Errorf("a card that is not listed: %+v", why)
	}
}

func TestColumnsAndWhereInTheConfiguration(t *testing.T) {
	path, _ := tableDesk(t, "Login,Card,Spare,Card Status\nada,7,1530696167,Active\nbo,652147431,,Lost\n")
	columns := "key = [2, 'Spare']\nvalue = 1\nwhere = { 'Card Status' = ['Active', 'Guest'] }"
	text := strings.Replace(withTable, "key = \"Card No.\"\nvalue = \"Login\"", columns, 1)
	testkit.Must(t, os.WriteFile(path, []byte(text), 0o600))
	c, err := Load(path)
	testkit.Must(t, err)
	if got := fmt.Sprint(typedBy(t, c, "iso14443a:5B3C91E7"), " ", typedBy(t, c, "iso14443a:26DEFAE7"), c.TableSizes); got !=
		"ada{TAB} refused[{staff 2 1}]" {
		t.Error(got)
	}
	_, err = Parse([]byte("[[table]]\nwhere = 'Active'"))
	testkit.WantError(t, err, `{ Status = "Active" }`)
}

func TestARuleThatCanGiveNoKeyIsWarnedOf(t *testing.T) {
	for keys, fits := range map[string]bool{
		"{uid|dec|lookup staff}": true, "{uid|reverse|dec|pad 10|lookup staff}": true, "{ndef|lookup staff}": true,
		"{uid|lookup staff}": false, "{number|lookup staff}": false, "{uid|last 2|dec|lookup staff}": false,
	} {
		path, _ := tableDesk(t, staffList+"3948634027,di\n2672639527,ed\n")
		testkit.Must(t, os.WriteFile(path, []byte(strings.Replace(withTable, "{uid|dec|lookup Staff}", keys, 1)), 0o600))
		c, err := Load(path)
		testkit.Must(t, err)
		if warned := strings.Contains(fmt.Sprint(c.Warnings), "seems to have none of that kind"); warned == fits {
			t.Errorf("%s: %v", keys, c.Warnings)
		}
	}
}

func TestAFaultyTableIsAFaultOfTheConfiguration(t *testing.T) {
	for list, want := range map[string]string{
		"Card No,Login\n1,a\n":           `did you mean "Card No"?`,
		"Card No.,Login\n1.53E+09,ada\n": "line 3: file: staff.csv: the table would be empty: row 2 cannot be used",
		"Card No.,Login\n1,\"ad":         "line 2: a quote is opened and never closed",
		"Card No.,Login\n":               "no row below the headings",
		"":                               "the file is empty",
	} {
		path, _ := tableDesk(t, list)
		_, err := Load(path)
		testkit.WantError(t, err, want)
	}
	_, err := Parse([]byte(withTable))
	testkit.WantError(t, err, "put it beside the configuration")
	_, err = Parse([]byte("[[table]]\nname = 'x'"))
	testkit.WantError(t, err, "needs all of name, file, key and value")
}

func TestAChangedTableIsTakenUpButForACutRow(t *testing.T) {
	path, table := tableDesk(t, staffList)
	synctest.Test(t, func(t *testing.T) {
		watcher, _, err := Watch(path)
		testkit.Must(t, err)
		seen := make(chan string, 10)
		go watcher.Run(t.Context(), nil, func(c *Config, err error) {
			result := formats.Result{}
			if err == nil {
				result, err = c.Rules.Decide(credentialOf(t, "iso14443a:26DEFAE7"), nil)
			}
			seen <- fmt.Sprint(result.Keys, err)
		})
		shorter := strings.TrimSuffix(staffList, "652147431,christopher\n")
		for _, step := range [][2]string{
			{strings.TrimSuffix(staffList, "topher\n"), "is in doubt"},
			{strings.TrimSuffix(staffList, "opher\n"), "is in doubt"},
			{"Card No.,Login\n7,new\n652147431,chris", "is in doubt"},
			{strings.TrimSuffix(staffList, "\n"), "christopher{TAB}"},
			{shorter, "has no row for this card"}, // a leaver
			{shorter + "652147431,kit\n", "kit{TAB}"},
		} {
			testkit.Must(t, os.WriteFile(table, []byte(step[0]), 0o600))
			time.Sleep(5 * time.Second)
			if len(seen) != 1 {
				t.Fatalf("%d reloads after %q", len(seen), step[0])
			}
			testkit.WantText(t, <-seen, step[1])
		}
	})
}

func TestANewTableIsWrittenAtTheSaveAndReplacesNoFile(t *testing.T) {
	d := opened(t, "")
	theirs := filepath.Join(filepath.Dir(d.path), "staff.csv")
	ours := filepath.Join(filepath.Dir(d.path), "staff-2.csv")
	testkit.Must(t, os.WriteFile(theirs, []byte("theirs"), 0o600))
	for range 2 {
		testkit.Must(t, d.AddTable(TableSpec{Name: "staff", Key: []string{"Card No."}, Value: "Login"}, []byte(staffList)))
	}
	if _, err := os.Stat(ours); err == nil {
		t.Error("it was written before the save")
	}
	_, err := d.Save()
	testkit.Must(t, err)
	c, err := Load(d.path)
	testkit.Must(t, err)
	if kept, _ := os.ReadFile(theirs); string(kept) != "theirs" || c.TableSizes[0].Usable != 3 {
		t.Errorf("the other file holds %q, and the table %+v", kept, c.TableSizes)
	}
}

func TestAnotherTableOfThatNameIsNotTakenForTheNewOne(t *testing.T) {
	path, _ := tableDesk(t, staffList)
	d, err := Open(path)
	testkit.Must(t, err)
	spec := TableSpec{Name: "staff", Key: []string{"Card No."}, Value: "Staff No."}
	testkit.WantError(t, d.AddTable(spec, []byte("Card No.,Staff No.\n1530696167,7\n")), "other columns")
}
