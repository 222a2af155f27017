package x11

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/keyboard/keys"
	"utrust-agent/internal/refusal"
	"utrust-agent/internal/testkit"
)

const one, enter, wakeKey = "\x0A", "\x0B", "\x08"

// typeOnFake types "11" and Enter after a change to the server. It checks that the server is left as it was found.
func typeOnFake(t *testing.T, beforeOpen, afterOpen func(*fakeServer)) (pressed string, _ error) {
	t.Helper()
	server := startFakeServer(t)
	server.with(func() { beforeOpen(server) })
	device, err := Open()
	testkit.Must(t, err)
	defer device.Close()
	var settings xkbControls
	server.with(func() {
		afterOpen(server)
		settings = xkbControls{server.controls, server.options}
	})
	err = keyboard.TypeOn(t.Context(), device, keys.Sequence{{Text: "11"}, {Key: keys.Enter}}, keyboard.Options{}, nil)
	server.with(func() {
		pressed = string(server.pressed)
		if server.grabbed || server.registered || server.stuck != 0 || settings != (xkbControls{server.controls, server.options}) {
			t.Errorf("the server is left as %+v", server)
		}
	})
	return pressed, err
}

func noChange(*fakeServer) {}

// at makes a change just before the server handles its nth request of a kind.
func at(major byte, nth int, change func(*fakeServer)) func(*fakeServer) {
	return func(s *fakeServer) {
		s.onRequest = func(handled byte) {
			if handled == major {
				nth--
				if nth == 0 {
					change(s)
				}
			}
		}
	}
}

func TestWhatRefusesATap(t *testing.T) {
	for _, test := range []struct {
		change  func(*fakeServer)
		want    refusal.Code
		pressed string
	}{
		{noChange, "", one + one + enter},
		{func(s *fakeServer) { s.locked = true }, refusal.KeyboardGrabbed, wakeKey},
		{func(s *fakeServer) { s.focus = 0 }, refusal.NoFocus, ""},
		{func(s *fakeServer) { s.keyDown = 38 }, refusal.KeyHeld, ""},
	} {
		if pressed, err := typeOnFake(t, noChange, test.change); refusal.Of(err).Code != test.want || pressed != test.pressed {
			t.Errorf("pressed %q with %v; want %q", pressed, err, test.want)
		}
	}
}

func TestWhatStillTypes(t *testing.T) {
	for name, change := range map[string]func(*fakeServer){
		"bounce keys":                        func(s *fakeServer) { s.controls = 4 },
		"sticky keys that two keys turn off": func(s *fakeServer) { s.controls, s.options = 8, 0x40 },
		"no RECORD":                          func(s *fakeServer) { s.noRecord = true },
		"a key that a dead agent left down":  func(s *fakeServer) { s.stuck = 16 },
		"a screen saver": func(s *fakeServer) {
			s.locked = true
			at(opcodeXTEST, 1, func(s *fakeServer) { s.locked = false })(s)
		},
	} {
		if pressed, err := typeOnFake(t, change, noChange); err != nil || strings.TrimPrefix(pressed, wakeKey) != one+one+enter {
			t.Errorf("%s: pressed %q with %v", name, pressed, err)
		}
	}
}

func TestNoEnterFollowsADifference(t *testing.T) {
	const grabServer = 36
	stray := func(s *fakeServer) { s.deliver(53) }
	away := func(s *fakeServer) { s.focus = lockerWindow }
	for name, test := range map[string]struct {
		change func(*fakeServer)
		want   error
	}{
		"a key in the middle":   {at(opcodeXTEST, 3, stray), keyboard.ErrOtherKeys},
		"a key after the text":  {at(grabServer, 2, stray), keyboard.ErrOtherKeys},
		"Shift":                 {at(opcodeXTEST, 3, func(s *fakeServer) { s.state = 1 }), keyboard.ErrOtherKeys},
		"another group":         {at(opcodeXTEST, 3, func(s *fakeServer) { s.state = 0x2000 }), keyboard.ErrOtherKeys},
		"a dropped key":         {at(opcodeXTEST, 3, func(s *fakeServer) { s.controls = 4 }), keyboard.ErrKeysMissing},
		"the focus, at the end": {at(grabServer, 2, away), keyboard.ErrFocusMoved},
		"the focus, for the text alone": {at(grabServer, 1, func(s *fakeServer) {
			away(s)
			at(opcodeXTEST, 4, func(s *fakeServer) { s.focus = fieldWindow })(s)
		}), keyboard.ErrFocusMoved},
	} {
		change := test.change
		if errors.Is(test.want, keyboard.ErrKeysMissing) {
			change = func(s *fakeServer) { // bounce keys that come on again behind our back
				s.controls = 4
				test.change(s)
			}
		}
		if pressed, err := typeOnFake(t, noChange, change); !errors.Is(err, test.want) || strings.Contains(pressed, enter) {
			t.Errorf("%s: pressed %q with %v", name, pressed, err)
		}
	}
}

func TestNoProgramComesBetweenTheLastCheckAndEnter(t *testing.T) {
	var grabs []byte
	_, err := typeOnFake(t, noChange, func(s *fakeServer) {
		s.onRequest = func(major byte) {
			if major == 127 || major == opcodeXTEST {
				grabs = append(grabs, map[bool]byte{true: 'G', false: '-'}[s.grabbed])
			}
		}
	})
	// The first marker, four events, the marker of the check, two events, and two last markers.
	if string(grabs) != "-GGGGGGG--" {
		t.Errorf("got %s with %v", grabs, err)
	}
}

func TestAKeyThatIsHeldIsPressedWithRepeatingOff(t *testing.T) {
	server := startFakeServer(t)
	var repeating []uint32
	server.with(func() {
		server.controls = 1
		server.onRequest = func(major byte) {
			if major == opcodeXTEST {
				repeating = append(repeating, server.controls)
			}
		}
	})
	device, err := Open()
	testkit.Must(t, err)
	defer device.Close()
	testkit.Must(t, keyboard.TypeOn(t.Context(), device, keys.Sequence{{Text: "1"}}, keyboard.Options{KeyHold: 1}, nil))
	server.with(func() {
		if !slices.Equal(repeating, []uint32{0, 1}) {
			t.Errorf("at the press and the release, repeating was %v", repeating)
		}
	})
}

func TestDisplayNames(t *testing.T) {
	t.Setenv("XAUTHORITY", os.DevNull)
	for name, want := range map[string]string{
		":0":             "{unix [/tmp/.X11-unix/X0 @/tmp/.X11-unix/X0] 0 []} <nil>",
		"unix:12.1":      "{unix [/tmp/.X11-unix/X12 @/tmp/.X11-unix/X12] 1 []} <nil>",
		"localhost:10.0": "{tcp [localhost:6010] 0 []} <nil>",
		"":               "{ [] 0 []} it is no display's name",
		":x":             "{ [] 0 []} it is no display's name",
	} {
		if got := fmt.Sprint(findServer(name)); got != want {
			t.Errorf("%q gives %s, want %s", name, got, want)
		}
	}
}
