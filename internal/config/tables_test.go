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

func TestAFaultyTableIsAFaultOfTheConfiguration(t *testing.T) {
	for list, want := range map[string]string{
		staffList + "1530696167,bo\n":       "line 3: file: staff.csv: rows 2 and 5 give one key two different values",
		"Card No,Login\n1,a\n":              `did you mean "Card No"?`,
		"Card No.,Login\n1.53E+09,ada\n":    "row 2 has a number that a spreadsheet has rounded",
		"Card No.,Login\n1,Lovelace, Ada\n": "row 2 has more cells",
		"Card No.,Login\n1,\"ad":            "line 2: a quote is opened and never closed",
		"Card No.,Login,Room\n1,a,7\n2,chr": "the last row, 3, is cut short",
		"Card No.,Login\n":                  "no row below the headings",
		"":                                  "the file is empty",
	} {
		path, _ := tableDesk(t, list)
		_, err := Load(path)
		testkit.WantError(t, err, want)
		if err != nil && strings.Contains(err.Error(), "1530696167") {
			t.Errorf("a card's number is in: %v", err)
		}
	}
	_, err := Parse([]byte(withTable))
	testkit.WantError(t, err, "put it beside the configuration")
	_, err = Parse([]byte("[[table]]\nname = 'x'"))
	testkit.WantError(t, err, "needs all of name, file, key and value")
}

func TestAChangedTableIsTakenUpAndACutOneIsNot(t *testing.T) {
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
			{strings.TrimSuffix(staffList, "topher\n"), "looks cut short"},
			{shorter, "looks cut short"},
			{"Card No.,Login\n7,new\n652147431,chris", "looks cut short"},
			{shorter + "\n", "has no row for this card"},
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
