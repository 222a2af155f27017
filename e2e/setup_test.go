//go:build linux

package e2e

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/go-rod/rod"
	"github.com/go-rod/rod/lib/input"
	"github.com/go-rod/rod/lib/proto"

	"utrust-agent/internal/sim"
	"utrust-agent/internal/testkit"
	"utrust-agent/internal/testkit/rig"
)

type setupPage struct {
	*rod.Page
	t *testing.T
}

func openSetup(t *testing.T, setup *rig.Process) setupPage {
	p := setupPage{rig.StartChromium(t, nil), t}
	var complaints rig.Buffer
	go p.EachEvent(func(e *proto.RuntimeExceptionThrown) {
		_, _ = complaints.Write([]byte(e.ExceptionDetails.Exception.Description))
	}, func(e *proto.LogEntryAdded) {
		if e.Entry.Source == proto.LogLogEntrySourceSecurity {
			_, _ = complaints.Write([]byte(e.Entry.Text))
		}
	})()
	t.Cleanup(func() {
		if complaints.String() != "" {
			t.Errorf("the browser complained: %s", &complaints)
		}
	})
	p.MustSetViewport(1180, 860, 1, false)
	p.open(setup)
	return p
}

func (p setupPage) open(setup *rig.Process) {
	setup.Out.Await(p.t, "\n")
	p.MustNavigate(strings.TrimSpace(setup.Out.String())).MustWaitLoad()
}

// sees waits until a part of the page shows a text.
func (p setupPage) sees(selector, text string) {
	p.t.Helper()
	shown := ""
	if !rig.Eventually(func() bool {
		shown = p.MustEval(`(s) => { const e = document.querySelector(s); return e?.checkVisibility() ? e.innerText + (e.value ?? '') : ''; }`, selector).Str()
		return strings.Contains(shown, text)
	}) {
		p.shoot("failure")
		p.t.Fatalf("%s shows %q, and not %q", selector, shown, text)
	}
}

func (p setupPage) click(selector, text string) {
	p.t.Helper()
	p.MustElementR(selector, "^"+regexp.QuoteMeta(text)).MustClick()
}

func (p setupPage) press(keys ...input.Key) { testkit.Must(p.t, p.Keyboard.Type(keys...)) }

func (p setupPage) awaitFocus(selector string) {
	p.t.Helper()
	rig.Await(p.t, "the focus on "+selector, func() bool { return p.MustEval(`(s) => document.activeElement.matches(s)`, selector).Bool() })
}

// shoot saves a picture where UTRUST_SCREENSHOTS names a folder.
func (p setupPage) shoot(name string) {
	if folder := os.Getenv("UTRUST_SCREENSHOTS"); folder != "" {
		p.MustScreenshotFullPage(filepath.Join(folder, name+".png"))
	}
}

func (p setupPage) checkNames() {
	p.t.Helper()
	tree, err := proto.AccessibilityGetFullAXTree{}.Call(p)
	testkit.Must(p.t, err)
	controls := 0
	for _, node := range tree.Nodes {
		if node.Ignored || node.Role == nil || !strings.Contains(" button textbox combobox checkbox radio link image ", " "+node.Role.Value.Str()+" ") {
			continue
		}
		controls++
		if node.Name == nil || node.Name.Value.Str() == "" {
			p.t.Errorf("a %s has no name for screen readers", node.Role.Value.Str())
		}
	}
	if controls < 10 {
		p.t.Errorf("only %d controls were found", controls)
	}
}

// From the badge to the number in a window, through the running service, and with the keyboard alone.
func TestSetupWithTheService(t *testing.T) {
	t.Parallel()
	o, _ := newStaffedOffice(t, "# Our note.\n[keyboard]\nkey_delay = '1ms' # for the old PC\n")
	setup := o.start(0, "A=", "setup", "--no-browser")
	p := openSetup(t, setup)
	p.sees("#readers", "uTrust 5501 F is ready")
	o.awaitStatus("paused")

	o.reader.Insert(cardA())
	p.awaitFocus("#number")
	p.MustInsertText("3891977766")
	p.press(input.Enter)
	p.sees("#found", "{uid|reverse|dec}")
	o.reader.Insert(sim.Classic("E7FADE26"))
	p.sees("#confirm-state", "would type 652147431")
	p.awaitFocus("#agree")
	p.press(input.Tab)
	p.MustInsertText("0652147431")
	p.press(input.Enter)
	p.sees("#confirm-state", "fits 2 badges")
	p.awaitFocus("[value=enter]")
	p.press(input.ArrowRight)
	o.reader.Insert(cardB())
	p.sees("#trial", "Tab")
	p.sees("#test-field", "1904649758")
	o.window.Typed.Expect(t, "")
	p.press(input.Tab, input.Tab, input.Enter)
	p.sees("#file", "Saved to")

	o.service.Errs.Await(t, "configuration loaded")
	o.awaitStatus("by the desktop's helper")
	o.reader.Insert(sim.Classic("04030201"))
	o.window.Typed.Expect(t, "0016909060\t")
	saved, _ := os.ReadFile(strings.TrimPrefix(o.environment[3], "UTRUST_AGENT_CONFIG="))
	testkit.WantText(t, string(saved), "# Our note.\n[keyboard]\nkey_delay = '1ms' # for the old PC\n")

	p.click("#listen", "Listen again")
	o.awaitStatus("paused")
	p.MustNavigate("about:blank")
	o.awaitStatus("by the desktop's helper")
	p.open(setup)
	o.awaitStatus("paused")
	setup.Stop(syscall.SIGKILL)
	o.awaitStatus("by the desktop's helper")
	p.sees("#lost", "Set-up has ended")

	p.open(o.start(alice, "A=", "setup", "--no-browser"))
	p.sees("#readers", "only to administrators")
	p.sees("#listening", "Not listening")
	p.sees("#file", "right to save")
	p.shoot("no-rights")
	testkit.WantText(t, p.MustEval(`async () => (await fetch(download.href)).text()`).Str(), "{uid|reverse|dec|pad 10}{TAB}")
}

func TestSetupDemo(t *testing.T) {
	t.Parallel()
	path := filepath.Join(rig.Folder(t), "config.toml")
	p := openSetup(t, rig.Start(t, rig.Command(nil, rig.Agent(t), "setup", "--demo", "--no-browser", "--config", path)))
	p.sees("#badge-prompt", "Hold a badge")
	p.shoot("start")
	p.click("#tray button", "NTAG")
	p.sees("#badge", "byte 6: 80")
	p.shoot("uid")
	p.click("#tray button", "iCLASS, 26")
	p.sees("#badge", "read as H10301")
	p.shoot("badge")
	p.MustElement("#number").MustInput("98765432").MustType(input.Enter)
	p.sees("#number-error", "No rule fits")
	p.click("#readings button", "120-33593")
	p.click("#tray button", "Second iCLASS")
	p.sees("#confirm-state", "120-1603")
	p.shoot("confirm")
	p.click("#agree", "Yes")
	p.click("#tray button", "iCLASS with bad parity")
	p.sees("#trial", "Bad parity")
	p.sees("#taps", "Refused")
	p.sees("#taps", "Code: ")
	time.Sleep(time.Second) // the second badge's repeat delay
	p.click("#tray button", "Second iCLASS")
	p.sees("#test-field", "120-1603")

	for _, panel := range []string{"Card types", "Light and sound", "Typing speed", "Rules"} {
		p.click("summary", panel)
	}
	p.MustElement("#poll [value=iclass]").MustClick()
	p.MustElement(`[name="keyboard.key_delay"]`).MustSelect("30 ms")
	p.MustElement(`[name="feedback.success.beeps"]`).MustSelect("Two")
	p.MustElement("#try-success").MustClick()
	p.sees("#signal-note", "Played on the reader")
	p.MustElement("#rule-keys-0").MustSelectAllText().MustInput("<img src=x>{numbr}")
	p.sees("#rule-error-0", `did you mean "number"?`)
	p.click("#save", "Save")
	p.sees("#save-error", "has a fault")
	p.checkNames()
	testkit.Must(t, proto.EmulationSetEmulatedMedia{Features: []*proto.EmulationMediaFeature{{Name: "prefers-color-scheme", Value: "dark"}}}.Call(p))
	p.shoot("settings-dark")
	p.MustElement("#rule-keys-0").MustSelectAllText().MustInput("<img src=x>{number}")
	p.sees("#rules .preview", "<img src=x>1603")

	rig.Write(t, path, "# Theirs.\n")
	p.click("#save", "Save")
	p.sees("#save-error", "changed by something else")
	p.click("#reopen", "Load")
	p.MustElement(`[name="keyboard.key_delay"]`).MustSelect("60 ms")
	p.sees("#rule-keys-0", "{facility}-{number}{ENTER}")
	p.click("#save", "Save")
	p.sees("#file", "Saved to")
	p.MustSetViewport(420, 800, 1, false)
	p.shoot("saved-narrow")
	saved, _ := os.ReadFile(path)
	testkit.WantText(t, string(saved), "# Theirs.", `key_delay = "60ms"`)
	testkit.WantText(t, rig.Run(t, rig.Command(nil, rig.Agent(t), "try", "--config", path, "iclass:0b10111011000000110010000110")), "118-1603{ENTER}")
}

func TestSetupShowsTheDoctorsFinding(t *testing.T) {
	t.Parallel()
	reader := new5501()
	pcscd := rig.NewPCSCD(t, reader)
	p := openSetup(t, rig.Start(t, rig.Command([]string{pcscd.Env()}, rig.Agent(t), "setup", "--no-browser", "--config", configFile(t, "[[rule]]\nkeys = '{ndef}'"))))
	p.sees("#readers", "systemctl enable --now pcscd.socket")
	p.shoot("no-pcscd")
	pcscd.Start()
	p.sees("#readers", "is ready")
	const hostile = `<img src=x onerror=alert(1)><b>bold</b>`
	reader.Insert(sim.NTAG("04A9DBA2853280", hostile))
	p.sees("#taps", hostile)
}
