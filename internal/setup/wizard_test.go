package setup

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"utrust-agent/agent"
	"utrust-agent/internal/card"
	"utrust-agent/internal/config"
	"utrust-agent/internal/ipc/client"
	"utrust-agent/internal/ipc/protocol"
	"utrust-agent/internal/reader"
	"utrust-agent/internal/reader/pcsc"
	"utrust-agent/internal/sim"
	"utrust-agent/internal/testkit"
)

// quietSource is an agent that only notes what it is told.
type quietSource struct {
	client.TapSource
	missed chan bool
}

func (quietSource) Use(*config.Config) {}
func (s quietSource) NoteMissedTap()   { s.missed <- true }

func openWizard(t *testing.T, text string, options Options) *wizard {
	path := filepath.Join(t.TempDir(), "config.toml")
	testkit.Must(t, os.WriteFile(path, []byte(text), 0o600))
	z := newWizard(path, options)
	z.readers.Looking = false
	z.listeningPages = 1
	return z
}

func cardOf(t *testing.T, text string) *card.Credential {
	c, err := card.Parse(text)
	testkit.Must(t, err)
	return c
}

func typedBy(t *testing.T, z *wizard, badge *card.Credential) string {
	saved, err := config.Load(z.path)
	testkit.Must(t, err)
	text, err := saved.Rules.Format(badge)
	if err != nil {
		return err.Error()
	}
	return text
}

func TestLimitingTheFacilityRefusesOtherFormatsToo(t *testing.T) {
	z := openWizard(t, "", Options{})
	z.receive(agent.Tap{Credential: *cardOf(t, "iclass:0b10111100010000011001110011")})
	testkit.Must(t, z.setNumber(actionBody{Text: "12033593"}))
	testkit.Must(t, z.setFacilities(actionBody{Text: "120"}))
	testkit.Must(t, z.save(actionBody{}))
	for badge, want := range map[string]string{
		"iclass:0b00111100000000110010000110":          "12001603{ENTER}",
		"iclass:0b11000001110110000000000110010000111": foreignBadge, "iso14443a:26DEFAE7": foreignBadge,
	} {
		testkit.WantText(t, typedBy(t, z, cardOf(t, badge)), want)
	}
}

func TestRefusingOtherCardsKeepsTheSitesOwnRules(t *testing.T) {
	z := openWizard(t, "[[rule]]\ncard = 'felica'\n[[rule]]\nkeys = '{uid|lower}'\n", Options{})
	testkit.Must(t, z.restart())
	z.receive(agent.Tap{Credential: *cardOf(t, "iso14443a:26DEFAE7")})
	testkit.Must(t, z.setNumber(actionBody{Text: "0652147431"}))
	testkit.Must(t, z.setRefusesOthers(actionBody{Text: "true"}))
	testkit.Must(t, z.save(actionBody{}))
	testkit.WantText(t, typedBy(t, z, cardOf(t, "felica:012E4CE4621A8B3D")), "012E4CE4621A8B3D")
	testkit.WantText(t, typedBy(t, z, cardOf(t, "lf:0100745A70")), foreignBadge)
}

func TestTypingStaysPausedForTheSettingsAndUntilTheLoad(t *testing.T) {
	z := openWizard(t, "[[rule]]\nkeys = '{uid|dec}'\n", Options{})
	want := func(when string, paused bool) {
		t.Helper()
		if z.wantsTaps() != paused {
			t.Errorf("%s: paused is not %v", when, paused)
		}
	}
	z.hasAgent = true
	want("on the summary", false)
	testkit.Must(t, z.noteSettings(actionBody{Text: "open"}))
	want("in the settings", true)
	z.receive(agent.Tap{Credential: *cardOf(t, "iso14443a:26DEFAE7")})
	testkit.Must(t, z.ruleEdit(setKeys)(actionBody{Text: "{uid}"}))
	testkit.Must(t, z.noteSettings(actionBody{}))
	testkit.Must(t, z.save(actionBody{}))
	want("before the load", true)
	z.health.ConfigLoaded = time.Now()
	want("after it", false)
	z.health.ConfigLoaded = time.Time{}
	z.savedAt = time.Now().Add(-loadTimeout)
	want("where it never comes", false)
	testkit.WantText(t, z.file.Backups[0].Summary, "removes 1 rule, and brings back 1 rule")
}

func TestARestoreThatShowsNoChangeSaysSo(t *testing.T) {
	z := openWizard(t, "[[rule]]\nread.block = 4\n", Options{})
	testkit.Must(t, os.WriteFile(z.path+".bak", []byte("[[rule]]\nread.block = 8\n"), 0o600))
	testkit.Must(t, z.reopen())
	testkit.Must(t, z.restore(actionBody{Text: z.file.Backups[0].Path}))
	testkit.WantText(t, strings.Join(z.changes().Words, " "), "this page does not show")
}

func TestATapInAnotherWindowGetsANotice(t *testing.T) {
	z := openWizard(t, "", Options{})
	missed := make(chan bool, 2)
	z.source = quietSource{missed: missed}
	testkit.Must(t, z.noteFocus(actionBody{Text: "away"}))
	z.receive(agent.Tap{Credential: *cardOf(t, "iso14443a:26DEFAE7")})
	select {
	case <-missed:
	case <-time.After(10 * time.Second):
		t.Error("the agent was not told")
	}
}

func TestTheFileOfAnAgentThatStartsLaterIsFollowed(t *testing.T) {
	theirs := openWizard(t, "", Options{}).path
	for _, test := range []struct{ follows, hasEdit, want bool }{{true, false, true}, {false, false, false}, {true, true, false}} {
		z := openWizard(t, "", Options{FollowsAgent: test.follows})
		if test.hasEdit {
			testkit.Must(t, z.withUndo("", func() error { return z.setSetting(actionBody{Key: "keyboard.mode", Text: "us"}) }))
		}
		z.followAgentsFile(protocol.Health{ConfigPath: theirs})
		if (z.file.Path == theirs) != test.want {
			t.Errorf("%+v: the file is %s", test, z.file.Path)
		}
	}
}

const siteKey = "00112233445566778899AABBCCDDEEFF"

func TestADESFiresKeyIsTriedOnTheBadge(t *testing.T) {
	withFile := func(aes bool, mode sim.FileMode, content string) *sim.Card {
		return sim.SecureDESFire("04AD717A836480", sim.Applet{
			ID: "3012F5", AES: aes, Keys: [][]byte{make([]byte, 16), testkit.Hex(siteKey)},
			Files: map[byte]sim.DataFile{5: {Mode: mode, ReadKey: 1, Content: testkit.Hex(content)}},
		})
	}
	form := []string{"F51230", "5", "1", siteKey, "", ""}
	for name, test := range map[string]struct {
		card         *sim.Card
		form         []string
		number, want string
	}{
		"text": {
			withFile(true, sim.ModeFull, "373030313233"+strings.Repeat("00", 26)), form, "700123", `keys = "{data|text}{ENTER}"`,
		},
		"a MAC": {withFile(true, sim.ModeMAC, "5B3C91E7"), form, "1530696167", `protection = "mac"`},
		"3DES":  {withFile(false, sim.ModeFull, "5B3C91E7"), form, "1530696167", `cipher = "3des"`},
		"a long file": {
			withFile(true, sim.ModeFull, "5B3C91E7"+strings.Repeat("FF", 28)), form, "1530696167", "first 4|dec",
		},
		"a random UID": {sim.WithRandomUID(withFile(true, sim.ModeFull, "5B3C91E7")), form, "5B3C91E7", "{data}"},
		"Identiv TS": {
			sim.IdentivTS("04AD717A836480", "10111100010000011001110011", siteKey, siteKey),
			[]string{"identiv-ts", "", "", siteKey, "", ""}, "33593", `content = "identiv-ts"`,
		},
	} {
		t.Run(name, func(t *testing.T) {
			device := sim.NewReader(sim.UTrust5501, "1")
			device.Insert(test.card)
			z := openWizard(t, "", Options{PCSC: sim.NewSystem(pcsc.PCSCLite, device)})
			readers, err := reader.NewClient(z.options.PCSC)
			testkit.Must(t, err)
			defer readers.Close()
			slot, err := readers.Find("", reader.Contactless)
			testkit.Must(t, err)
			z.lastTap.Credential.Reader = slot.Name
			wrong := append([]string{}, test.form...)
			wrong[3] = strings.Repeat("A0", 16)
			testkit.WantError(t, z.unlock(actionBody{List: wrong}), "does not let this key")
			testkit.Must(t, z.unlock(actionBody{List: test.form}))
			testkit.Must(t, z.setNumber(actionBody{Text: test.number}))
			z.stage = reviewing
			shown, err := json.Marshal(z.view())
			testkit.Must(t, err)
			if download, _ := z.draft.Redacted(); strings.Contains(string(shown)+download, siteKey[:12]) {
				t.Error("the key has left the configuration")
			}
			testkit.Must(t, z.save(actionBody{}))
			testkit.WantText(t, z.saved.Text(), test.want, siteKey)
			testkit.WantText(t, typedBy(t, z, z.guide.Badge), test.number+"{ENTER}")
		})
	}
}

func TestFaultsOfTheKeyFormNeverRepeatTheKey(t *testing.T) {
	for form, want := range map[string]string{
		"F512,5,1,KEY,,": "no application", "F51230,,1,KEY,,": "add file", "F51230,x,1,KEY,,": "the file is no whole number",
		"F51230,5,1,KEYG0,,": "not hexadecimal", "F51230,5,1,KEY00,,": "34 hex digits", "F51230,5,99,KEY,,": "0 to 13",
		"F51230": "reload",
	} {
		_, err := parseRead(strings.Split(strings.Replace(form, "KEY", siteKey, 1), ","))
		testkit.WantError(t, err, want)
		if err != nil && strings.Contains(err.Error(), siteKey[:8]) {
			t.Errorf("%s: %v", form, err)
		}
	}
}

func TestThePageSwitchesTheFeedOnAndWaitsForAnAcceptedTap(t *testing.T) {
	z := openWizard(t, "", Options{})
	z.health.Web.Accepted = 3
	testkit.WantError(t, z.setSetting(actionBody{Key: "web.origins", List: []string{"visitors"}}), "no web address")
	testkit.Must(t, z.setSetting(actionBody{Key: "web.origins", List: []string{"https://Visitors.example/desk?id=1"}}))
	testkit.Must(t, z.save(actionBody{}))
	testkit.WantText(t, z.saved.Text(), `origins = ["https://visitors.example"]`)
	for accepted, want := range []bool{false, true} {
		z.health.Web.Accepted = uint64(3 + accepted)
		z.noticeAcceptedTap()
		if (z.stage == finished) != want {
			t.Errorf("with %d more, the stage is %v", accepted, z.stage)
		}
	}
}
