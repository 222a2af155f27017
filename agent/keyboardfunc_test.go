package agent

import (
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/keyboard/keys"
	"utrust-agent/internal/reader/pcsc"
	"utrust-agent/internal/sim"
	"utrust-agent/internal/testkit"
)

func TestAKeyboardFuncDecidesTheLight(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var got string
		takesOnlyA := KeyboardFunc(func(text string) error {
			got += text
			if text != "26DEFAE7{ENTER}" {
				return errors.New("not booked")
			}
			return nil
		})
		device := sim.NewReader(sim.UTrust5501, "")
		r := start(t, sim.NewSystem(pcsc.PCSCLite, device), "", func(o *Options) { o.Keyboard = takesOnlyA })
		r.reader = device
		r.tap(cardA())
		r.tap(cardB())
		r.wantColours("GR")
		testkit.WantText(t, r.log.take(), "not booked")

		late := keyboard.WithStartBy(t.Context(), time.Now().Add(-time.Second))
		testkit.WantError(t, takesOnlyA.Type(late, keys.Sequence{{Text: "1"}}, keyboard.Options{}), "frozen")
		if got != "26DEFAE7{ENTER}1EA68671{ENTER}" {
			t.Errorf("got %q", got)
		}
	})
}
