//go:build linux

package e2e

import (
	"fmt"
	"net"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/coder/websocket"
	"github.com/go-rod/rod/lib/input"

	"utrust-agent/internal/sim"
	"utrust-agent/internal/testkit"
	"utrust-agent/internal/testkit/pagetest"
	"utrust-agent/internal/testkit/rig"
)

func TestOnlyTheActiveUsersPageGetsTaps(t *testing.T) {
	t.Parallel()
	port := testkit.FreePort(t)
	squatter, err := net.Listen("tcp4", fmt.Sprint("127.0.0.1:", port))
	testkit.Must(t, err)
	o, _ := newStaffedOffice(t, pagetest.Config(port)+"reader.repeat_delay = '0s'")
	if o.awaitStatus("port-taken") != 1 {
		t.Error("a desk whose port is taken counts as healthy")
	}
	o.reader.Insert(cardA())
	o.window.Typed.Expect(t, "26DEFAE7\r")
	testkit.Must(t, squatter.Close())

	alices := pagetest.Listen(t, port, pagetest.As(alice))
	_, err = pagetest.Dial(t, port, pagetest.As(bob))
	testkit.WantError(t, err, "403")
	o.awaitStatus(pagetest.Origin + ": the browser does not belong to the user at the screen")
	doctor := o.start(alice, "A=", "doctor")
	doctor.Stop(0)
	testkit.WantText(t, doctor.Out.String(), "a page listens at", pagetest.Origin+" was refused at")
	accepts := func(page *pagetest.Page, uid string) {
		t.Helper()
		o.reader.TakePanels()
		o.reader.Insert(sim.Classic(uid))
		if tap := page.Answer("accept"); tap.Text != uid {
			t.Errorf("the page got %s, and not %s", tap.Text, uid)
		}
		rig.Await(t, "green", func() bool {
			return slices.ContainsFunc(o.reader.TakePanels(), func(p sim.Panel) bool { return p.Green && !p.Red })
		})
	}
	accepts(alices, "10000001")

	o.logind.Lock("alice", true)
	o.awaitStatus("screen-locked")
	refused(t, o.service, o.reader, cardB(), "screen-locked")
	o.logind.Lock("alice", false)
	// This locker does not tell logind.
	rig.Need(t, "i3lock", "i3lock")
	locker := rig.Start(t, rig.Command([]string{o.x.Env()}, "i3lock", "--nofork", "--debug"))
	locker.Errs.Await(t, "redraw_screen")
	time.Sleep(time.Second)
	refused(t, o.service, o.reader, cardC(), "keyboard-grabbed")
	locker.Stop(syscall.SIGKILL)

	o.logind.Activate("bob")
	bobs := pagetest.Listen(t, port, pagetest.As(bob))
	alices.Say(`{"do":"listen"}`)
	accepts(bobs, "10000002")
	o.logind.Activate("alice")
	o.awaitStatus("by a page")
	time.Sleep(300 * time.Millisecond)
	accepts(alices, "10000003")
	o.window.Typed.Expect(t, "")
}

func TestSetupSwitchesTheFeedOn(t *testing.T) {
	t.Parallel()
	port := testkit.FreePort(t)
	reader := new5501()
	path := configFile(t, fmt.Sprintf("[web]\nport = %d\n\n[[rule]]\nkeys = '{uid|dec}{ENTER}'\n", port))
	environment := []string{rig.StartPCSCD(t, reader).Env(), "UTRUST_AGENT_SOCKET=" + rig.Folder(t) + "/socket"}
	startAgent(t, environment, "run", "--keyboard", "stdout", "--config", path)
	p := openSetup(t, nil, linkOf(t, rig.Start(t, rig.Command(environment, rig.Agent(t), "setup", "--no-browser"))))
	p.at("This desk is set up")
	p.push("#open-settings")
	p.push("#section-web")
	p.enter("#web-origins", "visitors.example")
	p.press(input.Tab)
	p.sees("#error", "no web address")
	p.inspect("web-mistake")
	p.enter("#web-origins", pagetest.Origin+"/kiosk?desk=1")
	p.press(input.Tab)
	p.MustElement(`[id="web.otherwise"]`).MustSelect("Refuse the badge")
	p.inspect("web")
	p.push("#review")
	p.sees("#body", "Send badges to")
	p.push("#save")
	p.at("Last, a test in your page")
	p.sees("#body", "Chromium will ask before "+pagetest.Origin)
	_, err := pagetest.Dial(t, port, func(o *websocket.DialOptions) { o.HTTPHeader.Set("Origin", "https://www.visitors.example") })
	testkit.WantError(t, err, "403")
	p.sees("#body", "https://www.visitors.example was refused")
	p.inspect("web-test")
	page := pagetest.Listen(t, port)
	p.sees("#body", "The page is listening")
	reader.Insert(cardA())
	testkit.WantText(t, page.Answer("accept").Text, "652147431")
	p.at("You are done")
	p.inspect("web-done")
}
