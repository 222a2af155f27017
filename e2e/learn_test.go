//go:build linux

package e2e

import (
	"archive/zip"
	"bytes"
	"encoding/csv"
	"fmt"
	"io"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"

	"utrust-agent/internal/sim"
	"utrust-agent/internal/testkit"
	"utrust-agent/internal/testkit/rig"
)

// conversation is a command that a test answers.
type conversation struct {
	*rig.Process
	t       *testing.T
	answers io.Writer
}

func converse(t *testing.T, reader *sim.Reader, arguments ...string) conversation {
	command := rig.Command([]string{rig.StartPCSCD(t, reader).Env()}, rig.Agent(t), arguments...)
	answers, err := command.StdinPipe()
	testkit.Must(t, err)
	c := conversation{rig.Start(t, command), t, answers}
	c.Errs.Await(t, "Tap a card")
	return c
}

func (c conversation) answer(question, text string) {
	c.t.Helper()
	c.Errs.Await(c.t, question)
	c.Errs.Take()
	_, err := fmt.Fprintln(c.answers, text)
	testkit.Must(c.t, err)
}

func TestLearnFromTaps(t *testing.T) {
	t.Parallel()
	reader := new5501()
	learn := converse(t, reader, "learn")
	reader.Insert(sim.LF("0100745A70"))
	learn.answer("Which number", "0007625329")
	learn.answer("Answer y for 0007625328", "y")
	learn.Errs.Await(t, "16777216 or more")
	reader.Insert(sim.LF("12F605F62B"))
	learn.answer("Which number", "4127585835")
	learn.Out.Await(t, `keys = "{uid|last 4|dec|pad 10}{ENTER}"`)
}

func TestEnterTakesNoRuleThatASampleContradicts(t *testing.T) {
	t.Parallel()
	reader := new5501()
	learn := converse(t, reader, "learn")
	reader.Insert(sim.Classic("5B3C91E7"))
	learn.answer("Which number", "15306961671")
	learn.answer("Answer y", "15306961671")
	learn.Errs.Await(t, "Tap another card.")
	reader.Insert(sim.Classic("C80D4A16"))
	learn.answer("Which number", "33563141342")
	learn.answer("sample 2 again", "33563141341")
	learn.answer("press Enter to take this rule", "")
	learn.answer("Would your system show (1) 446381994", "3")
	learn.answer("Would your system show", "2")
	learn.Out.Await(t, `keys = "{uid|dec|pad 10|luhn}{ENTER}"`)
}

func TestLearnFromATagsAddress(t *testing.T) {
	t.Parallel()
	reader := new5501()
	learn := converse(t, reader, "learn")
	reader.Insert(sim.NTAG("04A9DBA2853280", "https://assets.example/t/98765"))
	learn.answer("Which number", "98765")
	learn.answer("press Enter to take this rule", "")
	learn.Out.Await(t, `keys = "{ndef|after /}{ENTER}"`)
}

// From the other system's export to a typed number, with no number entered by anyone.
func TestLearnFromAListAndThenLookUp(t *testing.T) {
	t.Parallel()
	reader := new5501()
	path := configFile(t, "")
	list := rig.Write(t, filepath.Join(filepath.Dir(path), "staff.csv"),
		"Name;Card\nAda;3891977766\nBo;1904649758\nCy;0016909060\n")
	learn := converse(t, reader, "learn", "--list", list, "--write", "--config", path)
	reader.Insert(cardC())
	learn.Errs.Await(t, "Tap another card")
	reader.Insert(cardA())
	learn.Errs.Await(t, "card 1 is not in the list")
	learn.Errs.Await(t, "row 2: Ada | 3891977766")
	learn.answer("Are they?", "y")
	learn.Wait(t)
	testkit.WantText(t, learn.Errs.String(), "Saving changes this: All cards of the type iso14443a with a UID of 4 bytes")

	reader.Remove()
	x := rig.StartX(t)
	window := x.Terminal()
	typing := new5501()
	agent := startAgent(t, []string{rig.StartPCSCD(t, typing).Env(), x.Env()}, "run", "--config", path)
	typing.Insert(sim.Classic("04030201"))
	window.Typed.Expect(t, "0016909060\r")

	rig.Write(t, path, "[[table]]\nname = 's'\nfile = 'staff.csv'\nkey = 'Card'\nvalue = 'Name'\n[[rule]]\n"+
		"keys = '{uid|reverse|dec|lookup s}.'\n")
	agent.Errs.Await(t, "configuration loaded")
	refused(t, agent, typing, cardC(), "not-in-table")
	rig.Write(t, list, "Name;Card\nAda;3891977766\nDi;2527661037\n")
	agent.Errs.Await(t, "configuration loaded")
	typing.Insert(cardC())
	window.Typed.Expect(t, "Di.")
}

// BenchmarkLearnFromList runs the whole command on 100,000 rows of six columns.
func BenchmarkLearnFromList(b *testing.B) {
	rig.Need(b, "time", "/usr/bin/time")
	rows := [][]string{{"Id", "Name", "Mail", "Department", "Card", "State"}}
	for i := range 100_000 {
		rows = append(rows, []string{
			fmt.Sprint(i + 1), fmt.Sprint("Holder ", i), fmt.Sprint("user", i, "@example.org"), "Sales",
			fmt.Sprintf("%010d", i*42943), "active",
		})
	}
	for name, content := range map[string][]byte{"csv": csvOf(b, rows), "xlsx": workbookOf(b, rows)} {
		b.Run(name, func(b *testing.B) {
			arguments := []string{"learn", "--list", rig.Write(b, filepath.Join(rig.Folder(b), "list."+name), string(content))}
			for _, row := range []int{31_000, 62_000, 99_999} {
				arguments = append(arguments, "--card", fmt.Sprintf("iso14443a:%08X", row*42943))
			}
			agent := rig.Agent(b)
			for b.Loop() {
				// A child starts with its parent's peak, so a small program in between measures it.
				said := rig.Run(b, rig.Command(nil, "/usr/bin/time",
					append([]string{"--format", "peak %M", agent}, arguments...)...))
				var kilobytes float64
				if _, err := fmt.Sscan(said[strings.LastIndex(said, " "):], &kilobytes); err != nil ||
					!strings.Contains(said, "{uid|dec|pad 10}") {
					b.Fatal(said)
				}
				b.ReportMetric(kilobytes/1000, "peak-MB")
			}
		})
	}
}

func csvOf(b *testing.B, rows [][]string) []byte {
	var content bytes.Buffer
	testkit.Must(b, csv.NewWriter(&content).WriteAll(rows))
	return content.Bytes()
}

// workbookOf shares its strings, as spreadsheets do.
func workbookOf(b *testing.B, rows [][]string) []byte {
	var cells, shared strings.Builder
	indexOf := map[string]int{}
	for r, row := range rows {
		fmt.Fprintf(&cells, `<row r="%d">`, r+1)
		for c, cell := range row {
			if _, known := indexOf[cell]; !known {
				indexOf[cell] = len(indexOf)
				fmt.Fprintf(&shared, "<si><t>%s</t></si>", cell)
			}
			fmt.Fprintf(&cells, `<c r="%c%d" t="s"><v>%d</v></c>`, 'A'+c, r+1, indexOf[cell])
		}
		cells.WriteString("</row>")
	}
	var content bytes.Buffer
	archive := zip.NewWriter(&content)
	testkit.Must(b, archive.AddFS(fstest.MapFS{
		"xl/workbook.xml": {Data: []byte(`<workbook><sheets><sheet name="Badges" id="1"/></sheets></workbook>`)},
		"xl/_rels/workbook.xml.rels": {
			Data: []byte(`<Relationships><Relationship Id="1" Target="sheet.xml"/></Relationships>`),
		},
		"xl/sharedStrings.xml": {Data: []byte("<sst>" + shared.String() + "</sst>")},
		"xl/sheet.xml":         {Data: []byte("<worksheet><sheetData>" + cells.String() + "</sheetData></worksheet>")},
	}))
	testkit.Must(b, archive.Close())
	return content.Bytes()
}
