package x11

import (
	"testing"

	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/keyboard/keys"
	"utrust-agent/internal/refusal"
	"utrust-agent/internal/testkit"
)

func TestWhatRefusesATap(t *testing.T) {
	for want, change := range map[refusal.Code]func(*fakeServer){
		"":                      func(*fakeServer) {},
		refusal.KeyboardGrabbed: func(s *fakeServer) { s.locked = true },
		refusal.NoFocus:         func(s *fakeServer) { s.focus = 0 },
		refusal.KeyHeld:         func(s *fakeServer) { s.keyDown = 38 },
	} {
		server := startFakeServer(t)
		device, err := Open()
		testkit.Must(t, err)
		server.with(func() { change(server) })
		err = keyboard.TypeOn(t.Context(), device, keys.Sequence{{Text: "11"}}, keyboard.Options{}, nil)
		device.Close()
		server.with(func() {
			if refusal.Of(err).Code != want || string(server.pressed) != map[bool]string{true: "\x0A\x0A"}[want == ""] {
				t.Errorf("pressed %v with %v; want %q", server.pressed, err, want)
			}
		})
	}
}
