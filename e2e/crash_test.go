//go:build linux

package e2e

import (
	"fmt"
	"syscall"
	"testing"
	"time"

	"utrust-agent/internal/sim"
	"utrust-agent/internal/testkit"
	"utrust-agent/internal/testkit/rig"
)

// crash kills the service, and starts it again after the pause that its unit has.
func (o *office) crash() {
	o.service.Stop(syscall.SIGKILL)
	time.Sleep(200 * time.Millisecond)
	o.service = rig.Start(o.t, rig.Command(o.environment, rig.Agent(o.t), "service", "run"))
}

func TestAReaderIsPutBackAfterACrash(t *testing.T) {
	t.Parallel()
	o, _ := newStaffedOffice(t, "[reader]\npoll = 'iso14443a'\npps = false\n[feedback]\nsuccess = { duration = '10s' }\n")
	o.reader.Insert(cardA())
	o.window.Typed.Expect(t, "26DEFAE7\r")
	rig.Await(t, "green", func() bool { return o.reader.Panel().Green })
	testkit.WantText(t, fmt.Sprint(o.reader.Altered()), "keyboard=", "mask=", "99=")
	o.reader.Remove()

	// The setting that the file has lost meanwhile must be put back too.
	rig.Write(t, o.configPath, "reader.poll = 'iso14443a'\n")
	o.crash()
	awaitReady(t, o.service)
	rig.Await(t, "the LEDs to be the firmware's", func() bool { return !o.reader.Panel().HostLEDs })
	o.awaitStatus("by the desktop's helper")
	o.reader.Insert(cardB())
	o.window.Typed.Expect(t, "1EA68671\r")
	o.reader.Remove()
	if status := o.service.Stop(syscall.SIGTERM); status != 0 || o.reader.Altered() != nil {
		t.Errorf("status %d, left %v", status, o.reader.Altered())
	}
}

// BenchmarkCrash times a kill of the service to the first card that its helper types, tapping a new one every 20 ms.
func BenchmarkCrash(b *testing.B) {
	o, _ := newStaffedOffice(b, "")
	var slowest time.Duration
	for serial := 0; b.Loop(); {
		time.Sleep(time.Second)
		o.window.Typed.Take()
		killed := time.Now()
		o.crash()
		for o.window.Typed.String() == "" && time.Since(killed) < time.Minute {
			serial++
			o.reader.Insert(sim.Classic(fmt.Sprintf("1%07X", serial)))
			time.Sleep(20 * time.Millisecond)
		}
		slowest = max(slowest, time.Since(killed))
		o.reader.Remove()
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(slowest.Seconds(), "slowest-s")
}
