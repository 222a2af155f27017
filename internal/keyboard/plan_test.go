package keyboard

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"utrust-agent/internal/keys"
	"utrust-agent/internal/testkit"
)

// azerty has the keys that the tests use, with digits shifted and @ on the third level.
func azerty() *layout {
	l := newLayout()
	l.altGr = []code{codeRightAlt}
	l.learn(func(p press) rune {
		return map[press]rune{
			{code: 2}: '&', {code: 2, shift: true}: '1', {code: 16}: 'a', {code: 16, shift: true}: 'A', {code: 11, altGr: true}: '@',
		}[p]
	})
	return l
}

// fakeDevice writes down what is sent, with the time in milliseconds where that is not zero.
type fakeDevice struct {
	keymap  *layout
	started time.Time
	deskAt  func(elapsed time.Duration) desk
	sent    []string
}

func (f *fakeDevice) observe() (desk, error) {
	if f.deskAt == nil {
		return desk{}, nil
	}
	return f.deskAt(time.Since(f.started)), nil
}

func (f *fakeDevice) layout(Options) (*layout, error) { return f.keymap, nil }
func (f *fakeDevice) close()                          {}

func (f *fakeDevice) send(events []event) error {
	if elapsed := time.Since(f.started); elapsed > 0 {
		f.sent = append(f.sent, fmt.Sprintf("@%d", elapsed.Milliseconds()))
	}
	for _, e := range events {
		name := fmt.Sprint(e.code)
		if e.code == 0 {
			name = string(e.character)
		}
		f.sent = append(f.sent, map[bool]string{true: "+", false: "-"}[e.down]+name)
	}
	return nil
}

func typeOn(t *testing.T, f *fakeDevice, options Options, stopAfter time.Duration, sequence ...keys.Stroke) (sent string, err error) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), stopAfter)
		defer cancel()
		f.started = time.Now()
		err = (&typist{device: f, options: options}).typeSequence(ctx, sequence)
	})
	return strings.Join(f.sent, " "), err
}

func text(s string) keys.Stroke { return keys.Stroke{Text: s} }

func TestModes(t *testing.T) {
	for _, test := range []struct {
		mode       Mode
		canBorrow  bool
		stroke     keys.Stroke
		want, fail string
	}{
		{ModeAuto, true, text("1a@é"), "+42 +2 -2 -42 +16 -16 +100 +11 -11 -100 +é -é", ""},
		{ModeAuto, false, text("1é"), "", "no key of the layout is sure"},
		{ModeKeys, true, text("1é"), "", `mode = "auto"`},
		{ModeUnicode, true, text("1"), "+1 -1", ""},
		{ModeUnicode, false, text("a"), "+16 -16", ""},
		{ModeNumpad, true, text("1a"), "+69 -69 +79 -79 +16 -16 +69 -69", ""},
		{ModeUS, true, text("1A"), "+2 -2 +42 +30 -30 -42", ""},
		{ModeUS, true, text("é"), "", "US keyboard lacks"},
		{ModeAuto, true, text("1\r"), "", "control character"},
		{ModeAuto, true, keys.Stroke{Key: "A", Modifiers: keys.Ctrl | keys.Shift}, "+29 +42 +16 -16 -42 -29", ""},
		{ModeAuto, true, keys.Stroke{Key: "L", Modifiers: keys.Win}, "+125 +38 -38 -125", ""},
		{ModeUnicode, true, keys.Stroke{Key: keys.Enter}, "+28 -28", ""},
		{ModeAuto, true, keys.Stroke{Key: "POWER"}, "", "no POWER key"},
	} {
		f := &fakeDevice{keymap: azerty()}
		if test.canBorrow {
			f.keymap.borrow = sendAsCharacters
		}
		got, err := typeOn(t, f, Options{Mode: test.mode}, time.Hour, test.stroke)
		if got != test.want || (err == nil) != (test.fail == "") || (err != nil && !strings.Contains(err.Error(), test.fail)) || errors.Is(err, ErrPartial) {
			t.Errorf("%s in mode %s: %q, %v; want %q, %s", test.stroke, test.mode, got, err, test.want, test.fail)
		}
	}
}

func TestEveryNamedKeyHasAPlace(t *testing.T) {
	for _, name := range keys.Names() {
		if namedKeys[keys.Key(name)].code == 0 {
			t.Errorf("%s has none", name)
		}
	}
}

func TestTiming(t *testing.T) {
	const ms = time.Millisecond
	got, err := typeOn(t, &fakeDevice{keymap: azerty()}, Options{KeyDelay: 20 * ms, KeyHold: 5 * ms}, time.Hour,
		text("aa"), keys.Stroke{Delay: 100 * ms}, keys.Stroke{Key: keys.Tab})
	if want := "+16 @5 -16 @25 +16 @30 -16 @150 +15 @155 -15"; got != want || err != nil {
		t.Errorf("got %s, %v\nwant %s", got, err, want)
	}
}

func TestHeldModifiers(t *testing.T) {
	heldFor := func(length time.Duration) *fakeDevice {
		return &fakeDevice{keymap: azerty(), deskAt: func(elapsed time.Duration) desk { return desk{modifierHeld: elapsed < length} }}
	}
	if got, err := typeOn(t, heldFor(300*time.Millisecond), Options{}, time.Hour, text("a")); got != "@300 +16 -16" || err != nil {
		t.Errorf("a short hold: %s, %v", got, err)
	}
	got, err := typeOn(t, heldFor(time.Hour), Options{}, time.Hour, text("a"))
	if testkit.WantError(t, err, "let go"); got != "" {
		t.Errorf("typed %s", got)
	}
}

func TestSlowTypingStops(t *testing.T) {
	options := Options{Mode: ModeNumpad, KeyDelay: 100 * time.Millisecond}
	after150 := func(changed desk) func(time.Duration) desk {
		return func(elapsed time.Duration) desk {
			if elapsed > 150*time.Millisecond {
				return changed
			}
			return desk{}
		}
	}
	for why, test := range map[string]struct {
		changed   desk
		stopAfter time.Duration
	}{"focus moved": {desk{focus: 1}, time.Hour}, "Caps Lock changed": {desk{layout: 1}, time.Hour}, "stopping": {desk{}, 200*time.Millisecond - 1}} {
		got, err := typeOn(t, &fakeDevice{keymap: azerty(), deskAt: after150(test.changed)}, options, test.stopAfter, text("1111"), keys.Stroke{Key: keys.Enter})
		testkit.WantError(t, err, why)
		if !errors.Is(err, ErrPartial) || !strings.HasPrefix(got, "+69 -69 +79 -79 @100 +79 -79 @") || !strings.HasSuffix(got, " +69 -69") || strings.Count(got, "+") != 4 {
			t.Errorf("%s: %s, %v", why, got, err)
		}
	}
	if _, err := typeOn(t, &fakeDevice{keymap: azerty(), deskAt: after150(desk{focus: 1})}, options, time.Hour, text("1"), keys.Stroke{Key: keys.Tab}, text("11")); err != nil {
		t.Errorf("Tab may move the focus: %v", err)
	}
}

func eventsOf(t *testing.T, l *layout, sequence ...keys.Stroke) (events []event) {
	t.Helper()
	p, err := makePlan(sequence, l, ModeAuto)
	testkit.Must(t, err)
	for _, stroke := range p.keystrokes {
		events = append(append(events, stroke.down...), stroke.up...)
	}
	return events
}

func TestWindowsInputs(t *testing.T) {
	l := azerty()
	l.borrow = sendAsCharacters
	got := fmt.Sprintf("%X", windowsInputs(eventsOf(t, l, text("A😀"), keys.Stroke{Key: keys.Left}), func(uint16) uint16 { return 'A' }))
	want := "[{A0 2A 0} {41 10 0} {41 10 2} {A0 2A 2} {0 D83D 4} {0 DE00 4} {0 D83D 6} {0 DE00 6} {25 4B 1} {25 4B 3}]"
	if got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestMacEvents(t *testing.T) {
	l := macLayout(true, func(keyCode uint16, flags uint64) rune {
		return map[[2]uint64]rune{{12, macCapsLock}: 'A', {18, macCapsLock | macShift}: '1'}[[2]uint64{uint64(keyCode), flags}]
	})
	flags := uint64(macCapsLock)
	got := fmt.Sprint(macEvents(eventsOf(t, l, text("1é"), keys.Stroke{Key: "A", Modifiers: keys.Win}), &flags))
	want := "[{56 true 196608 []} {18 true 196608 [49]} {18 false 196608 [49]} {56 false 65536 []} {0 true 65536 [233]} {0 false 65536 [233]} " +
		"{55 true 1114112 []} {12 true 1114112 []} {12 false 1114112 []} {55 false 65536 []}]"
	if got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
	_, err := makePlan(keys.Sequence{{Key: "F24"}}, l, ModeAuto)
	testkit.WantError(t, err, "no F24 key")
}

func TestMacDesk(t *testing.T) {
	_, err := macDesk(false, false, 0, 1, 1)
	testkit.WantError(t, err, "Accessibility")
	_, err = macDesk(true, true, 0, 1, 1)
	testkit.WantError(t, err, "locked")
	if now, _ := macDesk(true, false, macCommand, 1, 1); !now.modifierHeld {
		t.Error("Command does not count as held")
	}
}

func TestACheckOverlooksWhatPasses(t *testing.T) {
	for failure, isFault := range map[error]bool{passingError("elevated"): false, ErrNoAccessibility: true} {
		checker := typist{device: &fakeDevice{}, guard: func() error { return failure }}
		if err := checker.typeSequence(t.Context(), nil); (err != nil) != isFault {
			t.Errorf("%v: got %v", failure, err)
		}
	}
}
