package xkb

import (
	"testing"

	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/testkit"
)

func TestCompiledLayouts(t *testing.T) {
	if _, err := Compile("us", false); err != nil {
		testkit.Missing(t, "libxkbcommon0 xkb-data")
	}
	for _, test := range []struct {
		layout    string
		capsLock  bool
		character rune
		want      keyboard.Press
	}{
		{"fr", false, '1', keyboard.Press{Position: 2, Shift: true}},
		{"fr", true, 'a', keyboard.Press{Position: 16, Shift: true}},
		{"de(nodeadkeys)", false, '^', keyboard.Press{Position: 41}},
		{"de", false, '@', keyboard.Press{Position: 16, AltGr: true}},
		{"de", false, '^', keyboard.Press{}},
		{"us,ru", false, '1', keyboard.Press{Position: 2}},
		{"us,ru", false, 'A', keyboard.Press{}},
	} {
		l, err := Compile(test.layout, test.capsLock)
		testkit.Must(t, err)
		if got := l.Characters[test.character]; got != test.want {
			t.Errorf("%c on %s: %+v, want %+v", test.character, test.layout, got, test.want)
		}
	}
	_, err := Compile("french", false)
	testkit.WantError(t, err, "no keyboard layout")
}
