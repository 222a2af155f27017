//go:build linux

package e2e

import (
	"net"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"utrust-agent/internal/sim"
	"utrust-agent/internal/testkit"
	"utrust-agent/internal/testkit/rig"
)

func TestOnlyTheActiveUnlockedSessionGetsKeys(t *testing.T) {
	t.Parallel()
	o, aliceX, bobX := newOffice(t, ""), rig.StartX(t), rig.StartX(t)
	aliceWindow, bobWindow := aliceX.Terminal(), bobX.Terminal()
	o.logind.Activate("alice")
	o.helper(bob, "bob", bobX)
	refused(t, o.service, o.reader, cardA(), "helper that types into this desktop is not running")
	if o.awaitStatus("1 refused") != 1 || o.awaitStatus("(code: no-helper)") != 1 {
		t.Error("status is 0 for a desktop without a helper")
	}

	intruder := o.start(bob, bobX.Env(), "session")
	o.logind.Join(intruder, "alice")
	intruder.Errs.Await(t, "another user's")

	o.helper(alice, "alice", aliceX)
	o.reader.Insert(cardA())
	aliceWindow.Typed.Expect(t, "26DEFAE7\r")

	o.logind.Lock("alice", true)
	if o.awaitStatus("screen is locked") != 0 {
		t.Error("a locked screen counts as a fault")
	}
	refused(t, o.service, o.reader, cardB(), "screen is locked")
	o.logind.Lock("alice", false)
	o.logind.Activate("bob")
	o.awaitStatus("by the desktop's helper")
	o.reader.Insert(cardC())
	bobWindow.Typed.Expect(t, "ED0BA996\r")
	aliceWindow.Typed.Expect(t, "")
}

func TestWatchIsForAdministratorsAndPausesTyping(t *testing.T) {
	t.Parallel()
	o, _ := newStaffedOffice(t, "")
	if watch := o.start(alice, "A=", "watch"); watch.Stop(0) != 1 ||
		!strings.Contains(watch.Errs.String(), "only to administrators") {
		t.Errorf("an ordinary user's watch: %s", &watch.Errs)
	}
	watch := o.start(0, "A=", "watch")
	watch.Errs.Await(t, "Watching")
	o.reader.Insert(cardA())
	watch.Out.Await(t, "mifare-classic:26DEFAE7  -> 26DEFAE7{ENTER}")
	watch.Stop(syscall.SIGKILL)
	o.awaitStatus("by the desktop's helper")
	o.reader.Insert(cardB())
	o.window.Typed.Expect(t, "1EA68671\r")
}

func TestHelpersOutliveTheServiceAndNeverTypeLate(t *testing.T) {
	t.Parallel()
	o, old := newStaffedOffice(t, "")
	helper := o.seatAlice(o.x)
	old.Errs.Await(t, "a newer helper")

	o.service.Stop(syscall.SIGKILL)
	if o.awaitStatus("not running") != 1 {
		t.Error("status is 0 without a service")
	}
	o.service = startAgent(t, o.environment, "service", "run")
	o.awaitStatus("by the desktop's helper")

	testkit.Must(t, helper.Process.Signal(syscall.SIGSTOP))
	refused(t, o.service, o.reader, cardA(), "did not answer")
	testkit.Must(t, helper.Process.Signal(syscall.SIGCONT))
	o.awaitStatus("by the desktop's helper")
	o.reader.Insert(cardB())
	o.window.Typed.Expect(t, "1EA68671\r")
}

func TestNothingIsTypedWhenAFrozenDisplayWakes(t *testing.T) {
	o, _ := newStaffedOffice(t, "")
	o.x.Restart() // so that the helper has to open it
	window := o.x.Terminal()
	o.x.Signal(syscall.SIGSTOP)
	refused(t, o.service, o.reader, cardA(), "the X server does not answer")
	o.x.Signal(syscall.SIGCONT)
	o.awaitStatus("by the desktop's helper")
	o.reader.Insert(cardB())
	window.Typed.Expect(t, "1EA68671\r")
}

func TestAServiceWithABadFileTypesNothing(t *testing.T) {
	t.Parallel()
	o := newOffice(t, "[[rule]]\nkeys = '{uid|revrese}'")
	refused(t, o.service, o.reader, cardA(), "the configuration has a fault")
	if o.awaitStatus("the file has a fault") != 1 {
		t.Error("status is 0 with a bad file")
	}
}

func TestAHelperTakesKeysOnlyFromTheService(t *testing.T) {
	t.Parallel()
	folder := rig.Folder(t)
	testkit.Must(t, os.Chmod(folder, 0o777))
	o := &office{t: t, environment: []string{"UTRUST_AGENT_SOCKET=" + filepath.Join(folder, "socket")}}
	o.start(bob, "A=", "service", "run")
	rig.Await(t, "the socket", func() bool {
		conn, err := net.Dial("unix", filepath.Join(folder, "socket"))
		return err == nil && conn.Close() == nil
	})
	o.start(alice, "A=", "session").Errs.Await(t, "and not by the service")
}

func TestARefusalTravelsWholeFromTheHelper(t *testing.T) {
	t.Parallel()
	o, _ := newStaffedOffice(t, "keyboard.mode = 'us'\n[[rule]]\nkeys = 'é{uid}'")
	refused(t, o.service, o.reader, cardA(),
		`refused: the keyboard has no key for this number: the text has a character that a US keyboard lacks: `+
			`set mode = "auto" (code: missing-key;`)
	status := o.start(alice, "A=", "status", "--json")
	status.Out.Await(t, `"code":"missing-key","cause":"the keyboard has no key for this number",`+
		`"detail":"the text has a character that a US keyboard lacks","cure":"set mode = \"auto\""`)

	watch := o.start(0, "A=", "watch", "--json")
	watch.Errs.Await(t, "Watching")
	o.reader.Insert(sim.DESFire("08A1B2C3", ""))
	watch.Out.Await(t, `"code":"random-uid","cause":"this card gives a new number at each tap"`)
	o.window.Typed.Expect(t, "")
}

func TestACutFileChangesNoNumber(t *testing.T) {
	t.Parallel()
	const rules = "[[rule]]\nkeys = '{uid|dec}.'\nuid_prefix = '26'\n"
	o, _ := newStaffedOffice(t, rules)
	path := o.configPath
	rig.Write(t, path, strings.TrimSuffix(rules, "uid_prefix = '26'\n"))
	o.service.Errs.Await(t, "cut short")
	if o.awaitStatus("the file has a fault") != 1 {
		t.Error("status is 0 with a file that is not loaded")
	}
	refused(t, o.service, o.reader, cardB(), "no rule holds")
	o.reader.Insert(cardA())
	o.window.Typed.Expect(t, "652147431.")
	o.reader.Remove()

	o.service.Stop(syscall.SIGKILL)
	rig.Write(t, path, "")
	o.service = startAgent(t, o.environment, "service", "run")
	refused(t, o.service, o.reader, cardB(), "config-fault")
	rig.Write(t, path, "# end\n")
	o.service.Errs.Await(t, "configuration loaded")
	o.awaitStatus("by the desktop's helper")
	o.reader.Insert(cardC())
	o.window.Typed.Expect(t, "ED0BA996\r")
}

func TestLockingIsConfirmedWhateverHasTheFocus(t *testing.T) {
	t.Parallel()
	rig.Need(t, "i3lock", "i3lock")
	o := newOffice(t,
		"keyboard.only_in = 'another window'\nreader.repeat_delay = '10ms'\n[[rule]]\nkeys = ''\non_remove = '{LOCK}'")
	x := rig.StartX(t)
	window := x.Terminal()
	o.logind.Activate("nobody") // the bus admits only users that the system knows
	o.helper(rig.Nobody, "nobody", x)
	takeCardAway := func(card *sim.Card) {
		refused(t, o.service, o.reader, card, "typed")
		o.logind.LockRequests.Expect(t, "lock\n")
	}
	takeCardAway(cardA())
	o.awaitStatus("no lock was seen to follow")

	takeCardAway(cardB())
	rig.Start(t, rig.As(t, rig.Nobody, rig.Command([]string{x.Env()}, "i3lock", "--nofork")))
	// The next tap is answered only once the lock has been.
	refused(t, o.service, o.reader, cardC(), "typed")
	if log := o.service.Errs.String(); strings.Contains(log, "on_remove") {
		t.Errorf("a real locker was not noticed:\n%s", log)
	}
	window.Typed.Expect(t, "")
}
