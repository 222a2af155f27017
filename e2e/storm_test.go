//go:build linux

package e2e

import (
	"bufio"
	"fmt"
	"math/rand/v2"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"utrust-agent/internal/sim"
	"utrust-agent/internal/testkit"
	"utrust-agent/internal/testkit/pagetest"
	"utrust-agent/internal/testkit/rig"
	"utrust-agent/internal/testkit/storm"
)

// processUsage is what the system says of a process.
type processUsage struct {
	residentKB, threads, descriptors int
	cpu                              time.Duration
}

func usageOf(t testing.TB, p *rig.Process) (u processUsage) {
	folder := fmt.Sprint("/proc/", p.Process.Pid)
	status, err := os.ReadFile(folder + "/status")
	testkit.Must(t, err)
	for line := range strings.Lines(string(status)) {
		_, _ = fmt.Sscanf(line, "VmRSS: %d", &u.residentKB) // most lines are neither
		_, _ = fmt.Sscanf(line, "Threads: %d", &u.threads)
	}
	descriptors, _ := os.ReadDir(folder + "/fd")
	tasks, _ := os.ReadDir(folder + "/task")
	for _, task := range tasks {
		var running time.Duration
		statistics, _ := os.ReadFile(folder + "/task/" + task.Name() + "/schedstat")
		_, _ = fmt.Sscan(string(statistics), &running)
		u.cpu += running
	}
	u.descriptors = len(descriptors)
	return u
}

// The taps go through the service and its helper, into an xterm.
func TestStormBehindPCSCD(t *testing.T) { stormBehindPCSCD(t, false) }

// Here a page comes and goes as well, and each tap must reach either that or the xterm, once.
func TestStormWithAPage(t *testing.T) { stormBehindPCSCD(t, true) }

// fickle accepts each tap, and after one in ten it pauses for a moment. It returns the texts since the last call.
func fickle(t *testing.T, port int) (texts func() []string) {
	page := pagetest.Listen(t, port, pagetest.As(alice))
	random := rand.New(rand.NewPCG(1, 1))
	var listenAt time.Time
	return func() (got []string) {
		if !listenAt.IsZero() && time.Now().After(listenAt) {
			listenAt = time.Time{}
			page.Say(`{"do":"listen"}`)
		}
		for len(page.Events) > 0 {
			if tap := pagetest.Parse(<-page.Events); tap.Event == "tap" {
				got = append(got, tap.Text)
				page.Say(`{"do":"accept","id":"` + tap.ID + `"}`)
			}
		}
		if len(got) > 0 && listenAt.IsZero() && random.IntN(10) == 0 {
			listenAt = time.Now().Add(200 * time.Millisecond)
			page.Say(`{"do":"pause"}`)
		}
		return got
	}
}

func stormBehindPCSCD(t *testing.T, withPage bool) {
	taps := testkit.Number(t, "UTRUST_STORM_PCSCD_TAPS", 300)
	first, second := new5501(), sim.NewReader(sim.UTrust5501.Named("Identiv uTrust 5501 Contactless Reader B"), "")
	pcscd := rig.StartPCSCD(t, first, second)
	configPath := storm.WriteConfig(t, rig.Folder(t), "{ENTER}")
	port := testkit.FreePort(t)
	if withPage {
		rules, err := os.ReadFile(configPath)
		testkit.Must(t, err)
		rig.Write(t, configPath, pagetest.Config(port)+"web.wait = '30s'\n"+string(rules))
	}
	o := newOfficeOn(t, pcscd, first, configPath)
	agent := o.service
	x := rig.StartX(t)
	window := x.Terminal()
	helper := o.seatAlice(x)
	unfinished, sentToPage := "", 0
	fromPage := func() []string { return nil }
	if withPage {
		fromPage = fickle(t, port)
	}
	typed := func() []string {
		lines := strings.Split(unfinished+window.Typed.Take(), "\r")
		unfinished = lines[len(lines)-1]
		sent := fromPage()
		sentToPage += len(sent)
		return append(lines[:len(lines)-1], sent...)
	}

	command := rig.Command([]string{pcscd.Env()},
		rig.GoBuild(t, "meddler", "linux", "build", "./internal/testkit/meddler"), first.Name)
	orders, err := command.StdinPipe()
	testkit.Must(t, err)
	answers, err := command.StdoutPipe()
	testkit.Must(t, err)
	testkit.Must(t, command.Start())
	defer func() {
		testkit.Must(t, orders.Close())
		testkit.Must(t, command.Wait())
	}()
	done := bufio.NewScanner(answers)
	meddle := func(order string) {
		_, err := fmt.Fprintln(orders, order)
		testkit.Must(t, err)
		done.Scan()
	}

	// The log does not tell of a reader that keeps coming and going.
	isListed := func() bool {
		status := o.start(alice, "A=", "status")
		status.Stop(0)
		return strings.Contains(status.Out.String(), first.Name+" (")
	}
	var slowest time.Duration
	outage := func(begin, end func()) func() {
		return func() {
			begin()
			rig.Await(t, "the reader to go", func() bool { return !isListed() })
			end()
			back := time.Now()
			rig.Await(t, "the reader to be back", isListed)
			slowest = max(slowest, time.Since(back))
			time.Sleep(settle)
		}
	}
	s := storm.New(storm.World{
		Readers: [2]*sim.Reader{first, second}, Typed: typed, ConfigFile: configPath,
		Restart: outage(pcscd.Crash, pcscd.Start),
		Replug:  outage(func() { pcscd.Unplug(first) }, func() { pcscd.Plug(first) }),
		Hold: func() func() {
			meddle("hold")
			return func() { meddle("release") }
		},
		Reset:       func() { meddle("reset") },
		OutageEvery: 80,
	}, uint64(testkit.Number(t, "UTRUST_STORM_SEED", 1)))
	measure := func(taps int) [2]processUsage {
		s.Run(taps)
		time.Sleep(1200 * time.Millisecond) // for the last signal to end
		return [2]processUsage{usageOf(t, agent), usageOf(t, helper)}
	}
	early, late := measure(taps/3), measure(taps)
	t.Logf(
		"%d taps, %d typed, %d tapped again: %v; reader open again within %v; the service and the helper from %+v to %+v",
		s.Taps, s.Typed, s.Retapped, s.Faults, slowest, early, late)
	if s.Problem() != "" {
		t.Error(s.Problem())
	}
	t.Logf("%d of them went to the page", sentToPage)
	if withPage && (sentToPage == 0 || sentToPage == s.Typed) {
		t.Error("one of the two ways was never taken")
	}
	for i := range late {
		// Each reader's worker and steward open their connections when first needed.
		if late[i].descriptors > early[i].descriptors+4 || (late[i].residentKB > early[i].residentKB+6000 && !testkit.Racing()) {
			t.Errorf("process %d grew", i)
		}
	}
	if status := agent.Stop(syscall.SIGTERM); status != 0 || first.Altered() != nil {
		t.Errorf("status %d, left %v", status, first.Altered())
	}
}
