package doctor

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"utrust-agent/internal/reader/pcsc"
	"utrust-agent/internal/sim"
	"utrust-agent/internal/sys/logs"
	"utrust-agent/internal/testkit"
)

func TestAReportHasNoKeyAndNoCardNumber(t *testing.T) {
	const rules = "[[rule]] # Ada has 15942\nuid_prefix = ['04 A9', '26']\nrefuse = 'lost, 652147431'\n" +
		"[[rule]]\nread = { block = 4, key = 'A0 A1 A2 A3 A4 A5' }\nkeys = '{data|text}'\n" +
		"[[rule]]\nread = { block = 8, key = '0xB0B1B2B3B4B5' }\n"
	t.Setenv("UTRUST_AGENT_SOCKET", filepath.Join(t.TempDir(), "none"))
	for _, text := range []string{rules, rules + "[[rule]]\nkeys = '652147431{uid|x}'\n", rules + "[["} {
		path := filepath.Join(t.TempDir(), "config.toml")
		testkit.Must(t, os.WriteFile(path, []byte(text), 0o600))
		d := New(sim.NewSystem(pcsc.PCSCLite, sim.NewReader(sim.UTrust5501, "")), path)
		d.Root = t.TempDir()
		report := d.Report()
		testkit.WantText(t, report, "version: utrust-agent", "uTrust 5501", "== Status ==", "== Recent log ==", "{data|text}")
		for _, secret := range []string{"15942", "04 A9", "'26'", "652147431", "A0 A1", "B0B1"} {
			if strings.Contains(strings.ReplaceAll(report, filepath.Dir(path), ""), secret) {
				t.Errorf("%s is in:\n%s", secret, report)
			}
		}
	}
}

func TestTheLogLosesWhatCardNumbersAdds(t *testing.T) {
	var log bytes.Buffer
	logs.New(logs.To(&log)).Info("typed", "card", "iclass", "read", "iclass:0b1011", "keys", "731{ENTER}")
	if got := withoutCards(log.String()); !strings.Contains(got, "card: iclass") || strings.Contains(got, "731{") {
		t.Errorf("got %q", got)
	}
}
