package sendinput

import (
	"fmt"
	"testing"

	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/keys"
	"utrust-agent/internal/testkit"
	"utrust-agent/internal/testkit/keytest"
)

func TestInputs(t *testing.T) {
	azerty := keyboard.NewKeymap()
	azerty.Characters['A'] = keyboard.Press{Position: 16, Shift: true}
	azerty.Borrow = keyboard.SendAsCharacters
	events, err := keytest.Events(azerty, keys.Stroke{Text: "A😀"}, keys.Stroke{Key: keys.Left})
	testkit.Must(t, err)
	got := fmt.Sprintf("%X", windowsInputs(events, func(uint16) uint16 { return 'A' }))
	want := "[{A0 2A 0} {41 10 0} {41 10 2} {A0 2A 2} {0 D83D 4} {0 DE00 4} {0 D83D 6} {0 DE00 6} {25 4B 1} {25 4B 3}]"
	if got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}
