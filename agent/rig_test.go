package agent

import (
	"bytes"
	"cmp"
	"context"
	"log/slog"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"utrust-agent/internal/config"
	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/keyboard/keys"
	"utrust-agent/internal/reader/pcsc"
	"utrust-agent/internal/sim"
	"utrust-agent/internal/testkit"
)

// notebook is a keyboard, and a log, that the test can read.
type notebook struct {
	mu      sync.Mutex
	written bytes.Buffer
	failure error
}

func (n *notebook) Write(p []byte) (int, error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.written.Write(p)
}

func (n *notebook) take() string {
	n.mu.Lock()
	defer n.mu.Unlock()
	defer n.written.Reset()
	return n.written.String()
}

func (n *notebook) failWith(err error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.failure = err
}

func (*notebook) Name() string { return "notebook" }

func (n *notebook) Type(ctx context.Context, sequence keys.Sequence, _ keyboard.Options) error {
	n.mu.Lock()
	err := cmp.Or(n.failure, keyboard.CheckStart(ctx))
	n.mu.Unlock()
	for i := 0; i < len(sequence.String()) && err == nil; i++ {
		_, err = n.Write([]byte{sequence.String()[i]})
	}
	return err
}

type rig struct {
	*testing.T
	*Agent
	system     *sim.System
	reader     *sim.Reader
	typed, log notebook
	stop       func()
}

func parse(t testing.TB, text string) *config.Config {
	t.Helper()
	c, err := config.Parse([]byte(text))
	testkit.Must(t, err)
	return c
}

// start runs an agent until the test ends, and checks that it then leaves nothing open.
func start(t *testing.T, system *sim.System, configText string, adjust ...func(*Options)) *rig {
	r := &rig{T: t, system: system}
	options := Options{
		PCSC: system, Keyboard: &r.typed, Config: parse(t, configText), Log: slog.New(slog.NewTextHandler(&r.log, nil)),
	}
	for _, change := range adjust {
		change(&options)
	}
	r.Agent = New(options)
	ctx, cancel := context.WithCancel(context.Background())
	finished := make(chan struct{})
	go func() {
		r.Agent.Run(ctx)
		close(finished)
	}()
	r.stop = func() {
		cancel()
		<-finished
	}
	t.Cleanup(func() {
		r.stop()
		time.Sleep(time.Hour)
		if open := system.Open(); open != 0 {
			t.Errorf("%d contexts or connections are still open", open)
		}
	})
	time.Sleep(time.Second)
	return r
}

// on5501 runs a test in simulated time, against one uTrust 5501 F.
func on5501(t *testing.T, configText string, test func(*rig)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		device := sim.NewReader(sim.UTrust5501, "5512")
		r := start(t, sim.NewSystem(pcsc.PCSCLite, device), configText)
		r.reader = device
		device.TakeHistory()
		test(r)
		r.stop()
		if altered, violations := device.Altered(), device.Violations(); altered != nil || violations != nil {
			t.Errorf("the reader was left with %v, and wrongly sent %v", altered, violations)
		}
	})
}

// present lays a card on a reader, and then leaves the reader empty.
func present(device *sim.Reader, card *sim.Card, stay, away time.Duration) {
	device.Insert(card)
	time.Sleep(stay)
	device.Remove()
	time.Sleep(away)
}

func (r *rig) tap(card *sim.Card) { present(r.reader, card, 300*time.Millisecond, 2*time.Second) }

func (r *rig) wantTyped(want string) {
	r.Helper()
	synctest.Wait()
	if got := strings.ReplaceAll(r.typed.take(), "{ENTER}", ";"); got != want {
		r.Errorf("typed %q, want %q\n%s", got, want, r.log.take())
	}
}

// wantColours compares the colour at each beep. Red beeps in a row count as one.
func (r *rig) wantColours(want string) {
	r.Helper()
	got, sounding := "", false
	for _, panel := range r.reader.TakePanels() {
		if panel.Buzzer && !sounding {
			got += map[[2]bool]string{{true, false}: "G", {false, true}: "R"}[[2]bool{panel.Green, panel.Red}]
		}
		got, sounding = strings.ReplaceAll(got, "RR", "R"), panel.Buzzer
	}
	if got != want {
		r.Errorf("the LEDs showed %q, want %q", got, want)
	}
}

const ms = time.Millisecond

func cardA() *sim.Card { return sim.Classic("26DEFAE7") }
func cardB() *sim.Card { return sim.Classic("1EA68671") }
