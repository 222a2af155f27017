//go:build linux

package e2e

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/jezek/xgb"
	"github.com/jezek/xgb/xproto"

	"utrust-agent/internal/sim"
	"utrust-agent/internal/testkit"
	"utrust-agent/internal/testkit/rig"
)

// stopwatchWindow takes the focus, and tells when Enter reaches it after the 14 digits of a UID.
func stopwatchWindow(b *testing.B, x *rig.X) <-chan time.Time {
	conn, err := xgb.NewConnDisplay(x.Display)
	testkit.Must(b, err)
	rig.ListenForKeys(b, conn)
	entered := make(chan time.Time, 1)
	go func() {
		const keyEnter, keyLinefeed = 36, 109
		digits := 0
		for event, err := conn.WaitForEvent(); event != nil || err != nil; event, err = conn.WaitForEvent() {
			switch press, _ := event.(xproto.KeyPressEvent); press.Detail {
			case 0, keyShift:
			case keyEnter, keyLinefeed:
				if digits == 14 {
					entered <- time.Now()
				}
				digits = 0
			default:
				digits++
			}
		}
	}()
	return entered
}

type contestant struct {
	name   string
	reader *sim.Reader
	// toCommand ends when the reader gets the card's command, and toEnter when the window gets the last key.
	toCommand, toEnter []time.Duration
}

// percentile is in milliseconds.
func percentile(times []time.Duration, percent int) float64 {
	return slices.Sorted(slices.Values(times))[len(times)*percent/100].Seconds() * 1000
}

// ceilings guard against regressions. They are multiples of the baseline's median.
var ceilings = map[string]float64{"run": 1.7, "service": 2.1}

// confirmationMillis is what waiting for the X server's record of the keys may add to them.
const confirmationMillis = 0.5

// BenchmarkLatency times a card's arrival at the driver to Enter in a window. The contestants take turns, each behind
// a pcscd of its own, so that the machine's moods fall on all alike.
func BenchmarkLatency(b *testing.B) {
	rig.Need(b, "python3-pyscard libxtst-dev", "/usr/lib/python3/dist-packages/smartcard",
		"/usr/include/X11/extensions/XTest.h")
	x := rig.StartX(b)
	entered := stopwatchWindow(b, x)
	var contestants []*contestant
	enter := func(name string, readers int) []string {
		var all []*sim.Reader
		for i := range readers {
			all = append(all, sim.NewReader(sim.UTrust5501.Named(fmt.Sprint("Identiv uTrust 5501 Contactless Reader ", i)), ""))
		}
		contestants = append(contestants, &contestant{name: name, reader: all[readers/2]})
		return []string{rig.StartPCSCD(b, all...).Env(), x.Env()}
	}
	rig.Start(b, rig.Command(enter("baseline", 1),
		rig.CBuild(b, "baseline", "e2e/testdata/baseline.c", "-lpcsclite", "-lXtst", "-lX11"))).Out.Await(b, "ready")
	rig.WithOwnAgent(b, func() { startAgent(b, enter("run", 1), "run") })
	rig.WithOwnAgent(b, func() { startAgent(b, enter("run-10-readers", 10), "run") })
	rig.WithOwnAgent(b, func() {
		o := newOffice(b, "")
		o.seatAlice(x)
		contestants = append(contestants, &contestant{name: "service", reader: o.reader})
	})
	rig.Start(b, rig.Command(enter("pyscard", 1), "/usr/bin/python3", "testdata/wedge.py")).Out.Await(b, "ready")

	// In a fixed order, each would always find the caches as the same other one had left them.
	turns := rand.New(rand.NewPCG(1, 1))
	for round := 0; b.Loop(); round++ {
		for _, i := range turns.Perm(len(contestants)) {
			c := contestants[i]
			card := sim.DESFire(fmt.Sprintf("04AD717A%06d", round), "")
			time.Sleep(110 * time.Millisecond) // the last one's beep has ended, and the processors are idle as at a desk
			commanded := make(chan time.Time, 1)
			c.reader.SetFault(func(e sim.Exchange, answer func() ([]byte, error)) ([]byte, error) {
				if !e.Escape && len(commanded) == 0 {
					commanded <- time.Now()
				}
				return answer()
			})
			began := time.Now()
			c.reader.Insert(card)
			select {
			case ended := <-entered:
				c.toCommand = append(c.toCommand, (<-commanded).Sub(began))
				c.toEnter = append(c.toEnter, ended.Sub(began))
			case <-time.After(10 * time.Second):
				b.Fatal(c.name, " typed no UID")
			}
			time.Sleep(20 * time.Millisecond)
			c.reader.Remove()
		}
	}
	b.ReportMetric(0, "ns/op")
	for _, c := range contestants {
		b.ReportMetric(percentile(c.toCommand, 50), c.name+"-command-ms")
		b.ReportMetric(percentile(c.toEnter, 50), c.name+"-median-ms")
		b.ReportMetric(percentile(c.toEnter, 95), c.name+"-p95-ms")
		const enoughRounds = 100
		ratio := (percentile(c.toEnter, 50) - confirmationMillis) / percentile(contestants[0].toEnter, 50)
		if ceiling, limited := ceilings[c.name]; limited && len(c.toEnter) >= enoughRounds && ratio > ceiling {
			b.Errorf("%s takes %.2f times the baseline before its confirmation, and may take %.1f", c.name, ratio, ceiling)
		}
	}
}

// BenchmarkAtRest watches the processes for a minute after 200 taps, each with its icon in a panel's tray.
func BenchmarkAtRest(b *testing.B) {
	ownX := rig.StartX(b)
	ownLogin := rig.LogIn(b, ownX.Env())
	w := sitDown(b, ownLogin)
	startPanel(b, ownLogin, ownX)
	ownWindow := ownX.Terminal()

	o := newOffice(b, "")
	x := rig.StartX(b)
	login := rig.LogIn(b, append(o.environment, x.Env())...)
	helper := login.Start(rig.Agent(b), "session")
	o.logind.Join(helper, "nobody")
	o.logind.Activate("nobody")
	startPanel(b, login, x)
	window := x.Terminal()
	for serial := range 200 {
		w.expectText(ownWindow.Typed, "UID\r")
		uid := fmt.Sprintf("1%07X", serial)
		o.reader.Insert(sim.Classic(uid))
		window.Typed.Expect(b, uid+"\r")
		o.reader.Remove()
	}

	processes := map[string]*rig.Process{"run": w.agent, "service": o.service, "helper": helper}
	time.Sleep(2 * time.Second)
	before, began := map[string]processUsage{}, time.Now()
	for name, p := range processes {
		before[name] = usageOf(b, p)
	}
	for b.Loop() {
		time.Sleep(time.Minute)
	}
	b.ReportMetric(0, "ns/op")
	for name, p := range processes {
		after := usageOf(b, p)
		cpu := 100 * (after.cpu - before[name].cpu).Seconds() / time.Since(began).Seconds()
		megabytes := float64(after.residentKB) * 1024 / 1e6
		b.ReportMetric(cpu, name+"-%CPU")
		b.ReportMetric(megabytes, name+"-MB")
		if cpu > 0.1 || megabytes > 30 {
			b.Errorf("%s takes %.2f%% CPU and %.1f MB at rest, and may take 0.1%% and 30 MB", name, cpu, megabytes)
		}
	}
}

// BenchmarkRecovery times the end of each outage to the first card that is typed, tapping a new one every 20 ms.
func BenchmarkRecovery(b *testing.B) {
	reader := new5501()
	pcscd := rig.StartPCSCD(b, reader)
	agent := startAgent(b, []string{pcscd.Env()}, "run", "--keyboard", "stdout")
	slowest, serial := map[string]time.Duration{}, 0
	for round := 0; b.Loop(); round++ {
		for name, outage := range map[string][2]func(){
			"pcscd": {pcscd.Crash, pcscd.Start}, "replug": {func() { pcscd.Unplug(reader) }, func() { pcscd.Plug(reader) }},
		} {
			outage[0]()
			time.Sleep(3*time.Second + time.Duration(round)*130*time.Millisecond)
			agent.Out.TakeLines()
			outage[1]()
			began := time.Now()
			rig.Await(b, "a tap", func() bool {
				serial++
				reader.Insert(sim.Classic(fmt.Sprintf("1%07X", serial)))
				time.Sleep(20 * time.Millisecond)
				return agent.Out.String() != ""
			})
			slowest[name] = max(slowest[name], time.Since(began))
		}
	}
	agent.Stop(syscall.SIGTERM)
	b.ReportMetric(0, "ns/op")
	for name, took := range slowest {
		b.ReportMetric(took.Seconds(), name+"-slowest-s")
	}
}
