//go:build linux

package e2e

import (
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"utrust-agent/internal/sim"
	"utrust-agent/internal/testkit/rig"
)

func TestTheDesktopIsLookedAtAfterTheRead(t *testing.T) {
	t.Parallel()
	x := rig.StartX(t)
	window := x.Terminal()
	w := sitDown(t, rig.LogIn(t, x.Env()))
	for _, change := range []func(){func() { pressKey(t, x, keyCapsLock) }, func() { setLayout(x, "fr") }} {
		asked := make(chan struct{})
		changed := make(chan struct{})
		var once sync.Once
		w.reader.SetFault(func(e sim.Exchange, answer func() ([]byte, error)) ([]byte, error) {
			if !e.Escape {
				once.Do(func() { close(asked) })
				<-changed
			}
			return answer()
		})
		uid := w.lay()
		<-asked
		change()
		close(changed)
		window.Typed.Expect(t, uid+"\r")
		w.outcome()
	}
}

func TestTheKeptKeymapFollowsEachChange(t *testing.T) {
	x := rig.StartX(t)
	window := x.Terminal()
	typist := newTypist(t, "DISPLAY", x.Display)
	for _, layout := range []string{"us", "fr", "us(dvorak)", "be"} {
		setLayout(x, layout)
		typist.expect(window, hexText)
	}
	x.Run("xmodmap", "-e", "keycode 10 = x X")
	typist.expect(window, hexText)
}

func TestAnXServerThatWantsACookie(t *testing.T) {
	rig.Need(t, "xauth", "xauth")
	authority := filepath.Join(rig.Folder(t), "Xauthority")
	xauth := func(display, cookie string) {
		rig.Run(t, rig.Command(nil, "xauth", "-f", authority, "add", display, ".", cookie))
	}
	const cookie = "00112233445566778899aabbccddeeff"
	xauth(":9998", cookie)
	x := rig.StartX(t, "-auth", authority)
	xauth(":9998", strings.Repeat("ab", 16))
	xauth(x.Display, cookie)
	t.Setenv("XAUTHORITY", authority)
	newTypist(t, "DISPLAY", x.Display).expect(x.Terminal(), hexText)
}
