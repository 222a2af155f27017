//go:build linux

package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"utrust-agent/internal/refusal"
	"utrust-agent/internal/sim"
	"utrust-agent/internal/testkit"
	"utrust-agent/internal/testkit/rig"
)

// workplace is `run` in a user's session, with a reader.
type workplace struct {
	t      testing.TB
	reader *sim.Reader
	agent  *rig.Process
	config string
	// pcscd is the part of the environment that leads to the reader.
	pcscd string
	taps  int
}

// sitDown starts the agent on the built-in configuration.
func sitDown(t testing.TB, login *rig.Login) *workplace {
	t.Helper()
	w := &workplace{t: t, reader: new5501(), config: configFile(t, "")}
	w.pcscd = rig.StartPCSCD(t, w.reader).Env()
	w.agent = rig.Start(t, w.command(login, "run", "--config", w.config))
	awaitReady(t, w.agent)
	return w
}

// command prepares the program in the user's session, with this reader.
func (w *workplace) command(login *rig.Login, arguments ...string) *exec.Cmd {
	command := login.Command(rig.Agent(w.t), arguments...)
	command.Env = append(command.Env, w.pcscd)
	return command
}

func (w *workplace) configure(text string) {
	w.t.Helper()
	w.agent.Errs.Take()
	rig.Write(w.t, w.config, text+"\n# end\n")
	testkit.Must(w.t, w.agent.Process.Signal(syscall.SIGHUP))
	w.agent.Errs.Await(w.t, "configuration loaded")
}

// lay puts a new card on the reader, and returns its UID.
func (w *workplace) lay() string {
	w.taps++
	uid := fmt.Sprintf("04AA00001122%02X", w.taps%256)
	w.agent.Errs.Take()
	w.reader.Insert(sim.DESFire(uid, ""))
	return uid
}

var outcomeLine = regexp.MustCompile(`(?m) (typed|refused)\b.*\n`)

// outcome waits for the log's line on the card, and takes the card away.
func (w *workplace) outcome() (line string) {
	w.t.Helper()
	rig.Await(w.t, "the tap's outcome", func() bool {
		line = outcomeLine.FindString(w.agent.Errs.String())
		return line != ""
	})
	w.reader.Remove()
	return line
}

// expectTap wants green, and the UID as a line.
func (w *workplace) expectTap(lines *rig.Buffer) {
	w.t.Helper()
	w.expectText(lines, "UID\n")
}

func (w *workplace) expectText(received *rig.Buffer, text string) {
	w.t.Helper()
	uid := w.lay()
	testkit.WantText(w.t, w.outcome(), " typed (")
	received.Expect(w.t, strings.NewReplacer("UID", uid, "uid", strings.ToLower(uid)).Replace(text))
}

// expectRefusal leaves it to the next tap to show that nothing was typed.
func (w *workplace) expectRefusal(code refusal.Code, words ...string) {
	w.t.Helper()
	w.lay()
	testkit.WantText(w.t, w.outcome(), append(words, "code: "+string(code))...)
}

// frozen runs a step while a process stands still.
func frozen(t testing.TB, process *os.Process, step func()) {
	testkit.Must(t, process.Signal(syscall.SIGSTOP))
	defer func() { testkit.Must(t, process.Signal(syscall.SIGCONT)) }()
	step()
}
