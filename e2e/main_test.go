//go:build linux

// Package e2e tests the built program against real components. Only the reader is simulated.
package e2e

import (
	"path/filepath"
	"testing"
	"time"

	"utrust-agent/internal/sim"
	"utrust-agent/internal/testkit/rig"
)

func TestMain(m *testing.M) { rig.Main(m) }

// settle is a little more than the time for which the agent takes a card as having lain on a new reader.
const settle = 700 * time.Millisecond

func new5501() *sim.Reader { return sim.NewReader(sim.UTrust5501, "55010000000001") }

func cardA() *sim.Card { return sim.Classic("26DEFAE7") }
func cardB() *sim.Card { return sim.Classic("1EA68671") }
func cardC() *sim.Card { return sim.Classic("ED0BA996") }

func configFile(t testing.TB, text string) string {
	return rig.Write(t, filepath.Join(rig.Folder(t), "config.toml"), text)
}

func startAgent(t testing.TB, environment []string, arguments ...string) *rig.Process {
	t.Helper()
	if arguments[0] == "run" {
		environment = append([]string{"STATE_DIRECTORY=" + rig.Folder(t)}, environment...) // and not the user's own cache
	}
	agent := rig.Start(t, rig.Command(environment, rig.Agent(t), arguments...))
	awaitReady(t, agent)
	return agent
}

func awaitReady(t testing.TB, agent *rig.Process) {
	t.Helper()
	agent.Errs.Await(t, "reader ready")
	time.Sleep(settle)
}

// refused taps a card, and waits for the log to give the reason.
func refused(t *testing.T, agent *rig.Process, reader *sim.Reader, card *sim.Card, why string) {
	t.Helper()
	agent.Errs.TakeLines()
	reader.Insert(card)
	agent.Errs.Await(t, why)
	reader.Remove()
}

// startPrinting runs an agent that prints its keys, on readers of its own.
func startPrinting(t testing.TB, configPath string, readers ...*sim.Reader) *rig.Process {
	t.Helper()
	return startAgent(t, []string{rig.StartPCSCD(t, readers...).Env()}, "run", "--keyboard", "stdout", "--config",
		configPath)
}
