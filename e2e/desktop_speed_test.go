//go:build linux

package e2e

import (
	"testing"
	"time"

	"utrust-agent/internal/testkit/rig"
)

// timeTaps measures from the card's arrival to the Enter in a GTK field. A wrong text fails it.
func timeTaps(b *testing.B, login *rig.Login, prepare func()) {
	field := login.OpenDialog("gtk", "field")
	w := sitDown(b, login)
	w.configure("reader.repeat_delay = '0ms'")
	prepare()
	for b.Loop() {
		uid := w.lay()
		field.Out.Expect(b, uid+"\n")
		b.StopTimer()
		w.outcome()
		time.Sleep(200 * time.Millisecond)
		b.StartTimer()
	}
}

func BenchmarkDesktops(b *testing.B) {
	b.Run("ibus", func(b *testing.B) {
		login := rig.LogIn(b, rig.StartX(b).Env())
		startIBus(b, login)
		timeTaps(b, login, func() { useEngine(login, "libpinyin") })
	})
	b.Run("fcitx5", func(b *testing.B) {
		login := rig.LogIn(b, rig.StartX(b).Env())
		startFcitx(b, login)
		timeTaps(b, login, func() { useFcitxMethod(login, "pinyin") })
	})
	for _, layouts := range [][2]string{
		{"us", "[('xkb', 'us')]"}, {"fr", "[('xkb', 'fr')]"}, {"ru,us", "[('xkb', 'ru'), ('xkb', 'us')]"},
	} {
		b.Run("gnome/"+layouts[0], func(b *testing.B) {
			gnome := rig.StartGnome(b)
			gnome.Set("sources", "[('xkb', 'gr')]")
			timeTaps(b, gnome.Login, func() {
				gnome.Set("sources", layouts[1])
				time.Sleep(time.Second)
			})
		})
	}
}
