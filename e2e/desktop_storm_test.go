//go:build linux

package e2e

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/jezek/xgb"
	"github.com/jezek/xgb/xproto"
	"github.com/jezek/xgb/xtest"

	"utrust-agent/internal/sim"
	"utrust-agent/internal/testkit"
	"utrust-agent/internal/testkit/rig"
)

// desktopStorm upsets taps at random moments. Whatever happens, no field may be submitted with anything but the number.
type desktopStorm struct {
	*workplace
	fields []rig.Dialog
	// upsets are by name. Each returns once it is over.
	upsets map[string]func()
	// restoreFocus gives the focus back to the first field.
	restoreFocus func()
}

const windowOpens = "a window opens"

// stall lasts longer than a key takes to begin repeating.
func stall(t testing.TB, process *os.Process) func() {
	return func() { frozen(t, process, func() { time.Sleep(800 * time.Millisecond) }) }
}

// run gives each configuration an equal part of the taps. Half of the numbers are decimal.
func (s desktopStorm) run(configurations ...string) {
	random := rand.New(rand.NewPCG(uint64(testkit.Number(s.t, "UTRUST_STORM_SEED", 1)), 0))
	taps := testkit.Number(s.t, "UTRUST_STORM_DESKTOP_TAPS", 90)
	names := slices.Sorted(maps.Keys(s.upsets))
	tally := map[string]int{}
	for _, configuration := range configurations {
		s.configure(configuration + "\n[[rule]]\nkeys = '{uid}{ENTER}'")
		var lengths []time.Duration
		for range 5 {
			began := time.Now()
			s.expectTap(&s.fields[0].Out)
			lengths = append(lengths, time.Since(began))
			time.Sleep(100 * time.Millisecond)
		}
		slices.Sort(lengths)
		for range taps / len(configurations) {
			uid := []string{fmt.Sprintf("04%012X", random.Int64N(1<<48)), fmt.Sprintf("04%012d", random.Int64N(1e12))}[random.IntN(2)]
			name := names[random.IntN(len(names))]
			after := time.Duration(random.Int64N(int64(lengths[2])))
			tally[name+": "+s.tap(uid, name, after)]++
		}
	}
	for _, line := range slices.Sorted(maps.Keys(tally)) {
		s.t.Log(line, tally[line])
	}
}

func (s desktopStorm) tap(uid, upset string, after time.Duration) (result string) {
	s.agent.Errs.Take()
	s.reader.Insert(sim.DESFire(uid, ""))
	time.Sleep(after)
	s.upsets[upset]()
	outcome := s.outcome()
	time.Sleep(30 * time.Millisecond)
	var submitted []string
	for _, field := range s.fields {
		field.Clear(s.t)
	}
	s.restoreFocus()
	for _, field := range s.fields {
		submitted = slices.AppendSeq(submitted, strings.Lines(field.Out.Take()))
	}
	green := strings.HasPrefix(outcome, " typed")
	switch {
	// A person's key before the tap began is theirs to answer for.
	case len(submitted) == 1 && strings.TrimPrefix(submitted[0], "x") == uid+"\n":
		return map[bool]string{true: "right", false: "right, in red"}[green]
	case len(submitted) == 0 && !green:
		return "refused"
	// GNOME gives Enter to whichever window has the focus once ibus has answered, and tells nobody which that was.
	case upset == windowOpens && slices.Equal(submitted, []string{"\n"}):
		return "a bare Enter in the new window"
	}
	s.t.Errorf("%s after %v: sent %s, submitted %q, with%s", upset, after, uid, submitted, outcome)
	return "WRONG"
}

func TestStormOnX11(t *testing.T) {
	slow(t)
	x := rig.StartX(t)
	login := rig.LogIn(t, x.Env())
	other, field := login.OpenDialog("gtk", "other"), login.OpenDialog("gtk", "field")
	person, err := xgb.NewConnDisplay(x.Display)
	testkit.Must(t, err)
	t.Cleanup(person.Close)
	testkit.Must(t, xtest.Init(person))
	hold := func(place byte, length time.Duration) func() {
		return func() {
			xtest.FakeInput(person, xproto.KeyPress, place+8, 0, 0, 0, 0, 0)
			time.Sleep(length)
			testkit.Must(t, xtest.FakeInputChecked(person, xproto.KeyRelease, place+8, 0, 0, 0, 0, 0).Check())
		}
	}
	focus := func(title string) func() {
		window, err := strconv.Atoi(strings.TrimSpace(login.Run("xdotool", "search", "--onlyvisible", "--name", title)))
		testkit.Must(t, err)
		return func() {
			testkit.Must(t, xproto.SetInputFocusChecked(person, xproto.InputFocusParent, xproto.Window(window), 0).Check())
		}
	}
	w := sitDown(t, login)
	desktopStorm{w, []rig.Dialog{field, other}, map[string]func(){
		"the agent stalls": stall(t, w.agent.Process), "the server stalls": stall(t, x.Process()),
		"the program stalls": stall(t, field.Process.Process), "x": hold(placeX, 0), "Backspace": hold(placeBackspace, 0),
		"Shift": hold(placeShift, 50*time.Millisecond), "the focus moves": focus("other"),
	}, focus("field")}.run("", "keyboard.key_delay = '3ms'", "keyboard.key_hold = '3ms'")
}

func TestStormOnGnome(t *testing.T) {
	slow(t)
	gnome := rig.StartGnome(t)
	other := gnome.OpenDialog("gtk", "other")
	toggleOther := func() { testkit.Must(t, other.Process.Process.Signal(syscall.SIGUSR2)) }
	toggleOther()
	g, field := sitDownAtGnome(t, gnome)
	hold := func(place uint32, length time.Duration) func() {
		return func() {
			testkit.Must(t, gnome.Send(place, true))
			time.Sleep(length)
			testkit.Must(t, gnome.Send(place, false))
		}
	}
	otherShows := false
	storm := desktopStorm{g.workplace, []rig.Dialog{field, other}, map[string]func(){
		"the agent stalls": stall(t, g.agent.Process), "the shell stalls": stall(t, gnome.Shell.Process),
		"ibus stalls": stall(t, gnome.IBus()), "the program stalls": stall(t, field.Process.Process),
		"x": hold(placeX, 0), "Backspace": hold(placeBackspace, 0), "Shift": hold(placeShift, 50*time.Millisecond),
		windowOpens: func() {
			toggleOther()
			time.Sleep(500 * time.Millisecond) // now and then the shell denies it the focus
			otherShows = true
		},
	}, func() {
		if otherShows {
			toggleOther()
			time.Sleep(500 * time.Millisecond)
		}
		otherShows = false
	}}
	storm.run("", "keyboard.mode = 'keys'", "keyboard.key_hold = '3ms'")
}
