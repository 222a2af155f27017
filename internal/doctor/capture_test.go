package doctor

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"

	"utrust-agent/internal/config"
	"utrust-agent/internal/demo"
	"utrust-agent/internal/reader"
	"utrust-agent/internal/reader/pcsc"
	"utrust-agent/internal/sim"
	"utrust-agent/internal/sim/recording"
	"utrust-agent/internal/testkit"
)

// scriptedOwner gives its answers in turn, and lays its cards on the reader when told to.
type scriptedOwner struct {
	reader  *sim.Reader
	cards   []*sim.Card
	answers []string
	heard   string
}

func (o *scriptedOwner) Tell(text string) {
	o.heard += text
	if strings.HasPrefix(text, "Lay it") {
		o.reader.Insert(o.cards[0])
		o.cards = o.cards[1:]
	} else if strings.HasPrefix(text, "Take it") {
		o.reader.Remove()
	}
}

func (o *scriptedOwner) Ask(string) (answer string, _ error) {
	answer, o.answers = o.answers[0], o.answers[1:]
	return answer, nil
}

func captureWith(t *testing.T, prompter *scriptedOwner) (*recording.Recording, error) {
	prompter.reader = sim.NewReader(sim.UTrust5501, "5512")
	readers, err := reader.NewClient(sim.NewSystem(pcsc.PCSCLite, prompter.reader))
	testkit.Must(t, err)
	return Capture(t.Context(), readers, reader.FromName(prompter.reader.Name), prompter)
}

func TestCaptureWarnsFirst(t *testing.T) {
	prompter := &scriptedOwner{answers: []string{""}}
	if _, err := captureWith(t, prompter); !errors.Is(err, ErrDeclined) || prompter.reader.TakeHistory() != nil {
		t.Errorf("got %v", err)
	}
	testkit.WantText(t, prompter.heard, "will hold the number of each card")
}

func TestACaptureReplays(t *testing.T) {
	path := filepath.Join(t.TempDir(), "report.json")
	synctest.Test(t, func(t *testing.T) {
		prompter := &scriptedOwner{
			cards: []*sim.Card{
				sim.DecodedLF("0001B9C65000", 27, 40037), sim.IClass("8A3C5F01F8FF12E0", "10000101100000000110110111"),
			},
			answers: []string{"y", "second", "y", "40037", "n", "y", "219", "", ""},
		}
		recorded, err := captureWith(t, prompter)
		testkit.Must(t, errors.Join(err, recorded.Save(path)))
		if prompter.reader.Altered() != nil || prompter.reader.Violations() != nil {
			t.Errorf("left %v, and wrongly sent %v", prompter.reader.Altered(), prompter.reader.Violations())
		}
	})
	content, _ := os.ReadFile(path)
	testkit.WantText(t, string(content), "95FFFFFF0000", "46414320323700343030333700", "060604"+"85806DC09000",
		`"answer": "second"`)
	checkReport(t, path)

	// What is replayed is the file, and not what the simulator would say.
	testkit.Must(t, os.WriteFile(path, []byte(strings.Replace(string(content), "06060485806DC09000", "6300", 1)), 0o600))
	testkit.WantText(t, fmt.Sprint(replay(t, path)), "status 6300")
}

func replay(t *testing.T, path string) (results []demo.Result) {
	recorded, err := recording.Load(path)
	testkit.Must(t, err)
	synctest.Test(t, func(t *testing.T) {
		device, cards := sim.Replay(recorded)
		results = demo.Play(t.Context(), device, cards, config.Builtin())
	})
	return results
}

// checkReport wants each card to type the number that its owner knows it by, under the built-in rules.
func checkReport(t *testing.T, path string) {
	recorded, err := recording.Load(path)
	testkit.Must(t, err)
	results := replay(t, path)
	if len(results) == 0 || !slices.EqualFunc(results, recorded.Cards, func(r demo.Result, c recording.CardAnswers) bool {
		return r.Refusal == "" && (c.Shown == "" || r.Keys == c.Shown+"{ENTER}")
	}) {
		t.Errorf("%s: got %+v", path, results)
	}
}

// A report from a real reader becomes a test by being put in this folder.
func TestReports(t *testing.T) {
	paths, _ := filepath.Glob("testdata/reports/*.json")
	if len(paths) == 0 {
		t.Fatal("no reports")
	}
	for _, path := range paths {
		checkReport(t, path)
	}
}

func TestCaptureRecordsBothFormsOfThePassThrough(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		recorded, err := captureWith(t, &scriptedOwner{
			cards:   []*sim.Card{sim.NTAG("04A9DBA2853280", "")},
			answers: []string{"y", "second", "n", "n", "n", "n", "y", ""},
		})
		testkit.Must(t, err)
		testkit.WantText(t, fmt.Sprint(recorded.Cards[0].Exchanges), "FFEF0000023000 04A9DB", "FFEF0100023000 04A9DB")
	})
}
