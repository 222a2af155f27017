//go:build linux

package e2e

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/go-rod/rod/lib/input"

	"utrust-agent/internal/reader/pcsc"
	"utrust-agent/internal/setup"
	"utrust-agent/internal/sim"
	"utrust-agent/internal/testkit"
	"utrust-agent/internal/testkit/rig"
)

// From the badge to the number in the page's own field, through the running service, and with the keyboard alone.
func TestSetupWithTheService(t *testing.T) {
	t.Parallel()
	o, _ := newStaffedOffice(t, "# Our note.\n[keyboard]\nkey_delay = '1ms' # for the old PC\n")
	command := o.start(0, "A=", "setup", "--no-browser")
	p := openSetup(t, o.x, linkOf(t, command))
	p.sees("#body", "uTrust 5501 F is ready")
	p.sees("#typing", "Typing is paused while this page listens")
	o.awaitStatus("paused")
	p.inspect("badge")

	o.reader.Insert(cardA())
	p.awaitFocus("#number")
	p.enter("#number", "3891977766")
	p.inspect("uid-number")
	p.press(input.Enter)
	p.at("Now tap a different badge")
	o.reader.Insert(sim.Classic("E7FADE26"))
	p.sees("#body", "652147431")
	p.answer("0652147431")
	p.at("Anything to add?")
	p.MustElement("#end-enter").MustFocus()
	p.press(input.ArrowRight)
	p.sees("#preview", "Tab")
	p.enter("#only-in", "Visitor Desk")
	p.inspect("uid-options")
	p.press(input.Enter)
	p.sees("#body table", "26DEFAE7")
	o.window.Typed.Expect(t, "")
	p.awaitFocus("#save")
	p.inspect("uid-review")
	p.press(input.Enter)

	p.at("Last, a real test")
	p.sees("#typing", "Badges type as usual")
	p.awaitFocus("#proof")
	p.inspect("test")
	p.MustInsertText("3891977766")
	p.press(input.Tab)
	p.sees("#error", "did not come from the reader")
	o.x.Run("xdotool", "windowfocus", "--sync", o.window.Window)
	o.reader.Insert(cardA())
	p.sees("#trouble", "not typed into this window")
	p.inspect("test-refused")
	o.x.Run("xdotool", "search", "--sync", "--name", "Badge reader set-up", "windowfocus", "--sync")
	o.reader.Insert(cardB())
	p.sees("#error", "What arrived was 1904649758 and Tab, and not 3891977766 and Tab")
	p.inspect("test-wrong")
	o.reader.Insert(cardA())
	p.at("You are done")
	p.inspect("done")
	saved, _ := os.ReadFile(o.configPath)
	testkit.WantText(t, string(saved), "# Our note.\n[keyboard]\nkey_delay = '1ms' # for the old PC\n")

	p.push("#restart")
	o.awaitStatus("paused")
	p.push("#rest")
	p.sees("#typing", "Badges type as usual")
	p.inspect("resting")
	p.push("#listen")
	o.awaitStatus("paused")
	p.MustNavigate("about:blank")
	o.awaitStatus("by the desktop's helper")
	p.MustNavigate(linkOf(t, command))
	o.awaitStatus("paused")
	command.Stop(syscall.SIGKILL)
	o.awaitStatus("by the desktop's helper")
	p.at("The set-up has ended")
	p.inspect("ended")

	p.MustNavigate(linkOf(t, o.start(alice, "A=", "setup", "--no-browser")))
	p.push("#restart")
	p.sees("#body", "only to administrators")
	p.inspect("no-rights")
}

// The README's way for a user without rights.
func TestSetupStatusWatchAndLearnBesideRun(t *testing.T) {
	t.Parallel()
	x := rig.StartX(t)
	reader := new5501()
	login := rig.LogIn(t, x.Env(), rig.StartPCSCD(t, reader).Env(), "UTRUST_AGENT_SOCKET="+rig.Folder(t)+"/none")
	path := login.Write("my.toml", "")
	agent := login.Start(rig.Agent(t), "run", "--config", path)
	awaitReady(t, agent)
	testkit.WantText(t, login.Run(rig.Agent(t), "status"), "run ", "uTrust 5501", "my.toml")

	watch := login.Start(rig.Agent(t), "watch")
	watch.Errs.Await(t, "Watching")
	reader.Insert(cardB())
	watch.Out.Await(t, "-> 1EA68671{ENTER}")
	watch.Stop(syscall.SIGINT)

	learn := login.Command(rig.Agent(t), "learn", "--write")
	answers, err := learn.StdinPipe()
	testkit.Must(t, err)
	learning := rig.Start(t, learn)
	learning.Errs.Await(t, "Tap a card")
	reader.Insert(cardA())
	_, err = fmt.Fprintln(answers, "0652147431")
	testkit.Must(t, err)
	learning.Errs.Await(t, "saved in "+path)
	reader.Remove()

	p := openSetup(t, x, linkOf(t, login.Start(rig.Agent(t), "setup", "--no-browser")))
	p.at("This desk is set up")
	p.sees("#typing", "Badges type as usual")
	p.inspect("summary")
	p.push("#restart")
	p.sees("#typing", "paused while this page listens")
	agent.Errs.Await(t, "configuration loaded")
	reader.Insert(cardB())
	p.sees("#body", "0514229873")
	reader.Remove()
	p.push("#keep")
	p.at("Anything to add?")
	p.enter("#before", "ID-")
	p.sees("#preview", "ID-0514229873")
	program := x.Terminal()
	p.push("#pick-window")
	p.sees("#typing", "Click in your program")
	x.Run("xdotool", "windowfocus", "--sync", program.Window)
	p.sees("#picked-window", "Add “xterm”")
	p.inspect("picked-window")
	p.push("#review")
	p.push("#save")
	p.at("Last, a real test")
	x.Run("xdotool", "search", "--sync", "--name", "Badge reader set-up", "windowfocus", "--sync")
	time.Sleep(time.Second) // the badge's repeat delay
	reader.Insert(cardB())
	p.at("You are done")
	p.sees("#body", "for as long as")
}

// The page runs in this process, so that its offer can start a service of the test's own. The virtual machine has the
// real one.
func TestSetupWithNoAgentOffersTheService(t *testing.T) {
	reader := new5501()
	path := configFile(t, "keyboard.backend = 'stdout'\n")
	socket := filepath.Join(rig.Folder(t), "socket")
	t.Setenv("UTRUST_AGENT_SOCKET", socket)
	rig.NeedRoot(t)
	environment := []string{rig.StartPCSCD(t, reader).Env(), "UTRUST_AGENT_CONFIG=" + path}
	ownReader := new5501()
	system := sim.NewSystem(pcsc.PCSCLite)
	asked := make(chan bool)
	server, err := setup.Start(t.Context(), setup.Options{PCSC: system, ConfigPath: path, Install: func() error {
		if !<-asked {
			return errors.New("systemd is not running here: have your init system start it")
		}
		return nil
	}})
	testkit.Must(t, err)
	p := openSetup(t, nil, server.Link())
	p.sees("#typing", "not typed yet")
	p.at("Plug in your reader")
	p.inspect("no-reader")
	system.Plug(ownReader)
	p.at("Tap a badge")
	ownReader.Insert(cardA())
	p.push("#keep")
	p.push("#review")
	p.at("There is nothing to save")
	p.push("#test")
	p.at("Start the service")
	p.inspect("install")
	p.push("#install")
	p.sees("#typing", "Installing")
	asked <- false
	p.sees("#error", "Systemd is not running")
	p.push("#install")
	asked <- true
	service := startAgent(t, environment, "service", "run")
	p.at("Last, a real test")
	service.Stop(syscall.SIGTERM)
	p.at("Start the service")
}

func startDemo(t *testing.T, configText string) (_ setupPage, path string) {
	path = configFile(t, configText)
	return openSetup(t, nil,
		linkOf(t, rig.Start(t, rig.Command(nil, rig.Agent(t), "setup", "--demo", "--no-browser", "--config", path)))), path
}

func tryCard(t *testing.T, path, card string) string {
	output, _ := rig.Command(nil, rig.Agent(t), "try", "--config", path, card).CombinedOutput() // a refusal has status 1
	return string(output)
}

func TestSetupWithMistakes(t *testing.T) {
	t.Parallel()
	p, path := startDemo(t, "")
	p.at("Tap a badge")
	p.tapSample("Phone")
	p.sees("#tap-notes", "That is a phone")
	p.inspect("phone")
	p.tapSample("iCLASS, 26")
	p.sees("#body", "facility 120, card 33593")
	p.inspect("number")
	p.answer("98765432")
	p.sees("#error", "could not be found in this badge")
	p.answer("12033594")
	p.sees("#use-meant", "Use 12033593")
	p.inspect("did-you-mean")
	p.push("#use-meant")
	p.at("Now tap a different badge")
	p.tapSample("NTAG")
	p.sees("#tap-notes", "another kind of badge")
	p.inspect("another-kind")
	p.tapSample("Second iCLASS")
	p.sees("#body", "would type")
	p.inspect("second")
	p.push("#agree")
	p.at("Would your system show 4433593 or 04433593?")
	p.push("#reply-1")
	p.sees("#preview", "12033593")

	p.enter("#before", "<b>{")
	p.sees("#preview", "<b>{12033593")
	p.enter("#before", "P")
	p.enter("#facilities", "121")
	p.sees("#error", "would refuse the badge that you tapped")
	p.push("#review")
	p.awaitFocus("#facilities")
	p.enter("#facilities", "120, 121")
	p.tapSample("125 kHz, decoded")
	p.sees("#preview", "just tapped")
	p.inspect("options")
	p.push("#review")
	p.sees("#body", "any facility but 120, 121 will be refused")
	p.inspect("review")

	rig.Write(t, path, "# Theirs.\n")
	p.push("#save")
	p.sees("#error", "changed by something else")
	p.inspect("conflict")
	p.push("#reopen")
	p.push("#save")
	p.at("Last, a real test")
	p.tapSample("iCLASS, 26")
	p.at("You are done")
	p.MustSetViewport(400, 700, 1, false)
	p.inspect("narrow")
	saved, _ := os.ReadFile(path)
	testkit.WantText(t, string(saved), "# Theirs.")
	testkit.WantText(t, tryCard(t, path, "iclass:0b00111100000000110010000110"), "P12001603{ENTER}")
	// Facility 118.
	testkit.WantText(t, tryCard(t, path, "iclass:0b10111011000000110010000110"), "not one of this site's badges")
}

func TestSetupFromAnExport(t *testing.T) {
	t.Parallel()
	p, path := startDemo(t, "")
	p.at("Tap a badge")
	p.drop("empty.csv", "")
	p.sees("#error", "empty")
	const hostile = `<img src=x onerror=alert(1)><b>Ada</b>`
	export := "Name;Card No.;Chip\n" + hostile + ";3891977766;26DEFAE7\nGrace Hopper;1904649758;1EA68671\n"
	for i := range 40 {
		export += fmt.Sprintf("Holder %d;%010d;%08X\n", i, 90000001*(i+1), 70000003*(i+1))
	}
	p.drop("badges.csv", export)
	p.at("Tap a badge that is in the list")
	p.tapSample("MIFARE Classic")
	p.at("Which column should be typed?")
	p.inspect("columns")
	p.click("#body button", "Card No.")
	p.sees("#body table", hostile)
	p.tapSample("Second MIFARE")
	p.sees("#body table", "Grace Hopper")
	p.inspect("holders")
	p.push("#holders")
	p.push("#review")
	p.push("#save")
	p.at("Last, a real test")
	testkit.WantText(t, tryCard(t, path, "iso14443a:04030201"), "0016909060{ENTER}")
}

func TestSetupSettingsUndoAndBackups(t *testing.T) {
	t.Parallel()
	p, path := startDemo(t, "version = 1\n[[rule]]\nkeys = '{uid|revrese}'\n")
	p.sees("#body", "Line 3")
	p.sees("#body pre", "keys = '{uid|revrese}'")
	p.inspect("fault")
	rig.Write(t, path, "[[rule]]\nname = 'ours'\nkeys = '{uid}'\n")
	p.push("#reopen")
	p.at("Tap a badge")

	p.push("#open-settings")
	p.click("summary", "Add a rule")
	p.MustElement("#new-card").MustSelect("Any kind")
	p.MustElement("#new-outcome").MustSelect("Are refused")
	p.push("#add")
	p.sees("#rules", "These are refused")
	p.push("#review")
	p.push("#save")
	p.sees("#error", "would refuse every badge")
	p.push("#open-settings")
	p.push("#lower-0")
	p.sees("#rules li:first-child", "Ours")
	p.push("#remove-0")
	p.sees("#rules li:first-child", "Added")
	p.push("#undo")
	p.sees("#rules li:first-child", "Ours")
	p.tapSample("iCLASS with bad parity")
	p.sees("#rule-notes-0", "The last badge")
	p.click("summary", "What they type")
	p.enter("#keys-0", "<img src=x>{numbr}")
	p.sees("#error", `did you mean "number"?`)
	p.inspect("rules")
	p.enter("#keys-0", "<img src=x>{uid}")
	p.sees("#rule-notes-0", "<img src=x>19C40A03")
	p.push("#discard")
	p.sees("#discard:disabled", "Discard")

	p.push("#section-typing")
	p.MustElement(`[id="keyboard.key_delay"]`).MustSelect("30 ms")
	p.inspect("typing")
	p.push("#section-signals")
	p.MustElement(`[id="feedback.tray"]`).MustClick()
	p.push("#try-success")
	p.inspect("signals")
	p.push("#section-cards")
	p.MustElement("#poll-iclass").MustClick()
	p.inspect("cards")
	p.push("#section-taps")
	p.sees("#body table", "19C40A03F8FF12E0")
	if shown := p.MustElement("#body table").MustText(); strings.Contains(shown, "<img") {
		t.Errorf("a later rule has rewritten a tap: %s", shown)
	}
	p.inspect("taps")
	p.push("#review")
	p.sees("#body table", "30 ms (Remote Desktop)")
	p.push("#save")
	p.at("Last, a real test")
	saved, _ := os.ReadFile(path)
	testkit.WantText(t, string(saved), `key_delay = "30ms"`, "tray = false", `poll = ["iclass"]`)

	p.push("#open-settings")
	p.push("#section-backups")
	p.inspect("backups")
	p.sees("#body li", "Restoring it changes 3 settings")
	p.click("#body li button", "Restore")
	p.sees("#body table", "Pause between keys")
	p.push("#save")
	p.at("Last, a real test")
	if restored, _ := os.ReadFile(path); strings.Contains(string(restored), "30ms") {
		t.Errorf("the backup was not restored:\n%s", restored)
	}
}

func TestSetupShowsTheDoctorsFinding(t *testing.T) {
	t.Parallel()
	reader := new5501()
	pcscd := rig.NewPCSCD(t, reader)
	command := rig.Command([]string{pcscd.Env()}, rig.Agent(t), "setup", "--no-browser", "--config",
		configFile(t, "[[rule]]\nkeys = '{ndef}'"))
	p := openSetup(t, nil, linkOf(t, rig.Start(t, command)))
	p.push("#restart")
	p.sees("#steps [aria-current]", "Reader")
	p.click("summary", "Details")
	p.sees("#body", "systemctl enable --now pcscd.socket")
	p.inspect("no-pcscd")
	pcscd.Start()
	p.sees("#body", "is ready")
	const hostile = `<img src=x onerror=alert(1)><b>bold</b>`
	reader.Insert(sim.NTAG("04A9DBA2853280", hostile))
	p.sees("#body", hostile)
}
