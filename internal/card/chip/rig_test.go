package chip

import (
	"fmt"
	"testing"

	"utrust-agent/internal/reader/pcsc"
	"utrust-agent/internal/sim"
	"utrust-agent/internal/testkit"
)

const sevenUID = "04A9DBA2853280"

// simulated is a reader model of the simulator, and the dialect that its manual gives it.
type simulated struct {
	model    sim.Model
	commands Commands
}

var (
	uTrust3700 = simulated{sim.UTrust3700, UTrust}
	uTrust3720 = simulated{sim.UTrust3720, UTrust | LFDecode | Vicinity | MydMove}
	uTrust4701 = simulated{sim.UTrust4701, UTrust}
	uTrust5501 = simulated{sim.UTrust5501, UTrust | IClassPACS | LFDecode | SecureKeys}
	omnikey    = simulated{sim.Omnikey, OmnikeyPACS}
	acr122     = simulated{sim.ACR122, 0}
	generic    = simulated{sim.Generic, 0}
)

// lay puts a card on a simulated reader, and reads its UID.
func lay(t *testing.T, on simulated, c *sim.Card) (*Chip, *sim.Reader) {
	t.Helper()
	device := sim.NewReader(on.model, "5512")
	device.Insert(c)
	ctx, err := sim.NewSystem(pcsc.PCSCLite, device).Establish()
	testkit.Must(t, err)
	conn, err := ctx.Connect(device.Name, pcsc.Shared)
	testkit.Must(t, err)
	laid := New(conn, Dialect{Model: on.model.Name, Commands: on.commands}, c.ATR)
	_, err = laid.ReadUID()
	testkit.Must(t, err)
	device.TakeHistory()
	t.Cleanup(func() {
		if violations := device.Violations(); violations != nil {
			t.Errorf("%s was sent what its manual does not allow: %v", device.Name, violations)
		}
	})
	return laid, device
}

func answerWith(reply string) sim.Interceptor {
	return func(sim.Exchange, func() ([]byte, error)) ([]byte, error) { return testkit.Hex(reply), nil }
}

func wantHistory(t *testing.T, device *sim.Reader, want string) {
	t.Helper()
	if got := fmt.Sprint(device.TakeHistory()); got != "["+want+"]" {
		t.Errorf("sent %s\nwant [%s]", got, want)
	}
}
