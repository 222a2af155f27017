//go:build unix

package session

import (
	"bufio"
	"fmt"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"sync"
	"testing"
	"time"

	"utrust-agent/agent"
	"utrust-agent/internal/config"
	"utrust-agent/internal/console"
	"utrust-agent/internal/ipc"
	"utrust-agent/internal/pcsc"
	"utrust-agent/internal/refusal"
	"utrust-agent/internal/sim"
	"utrust-agent/internal/testkit"
)

// oneSeat is a console at which this test's own user sits.
type oneSeat struct{}

func (oneSeat) Active() (console.Seat, error) {
	return console.Seat{Session: "1", User: strconv.Itoa(os.Getuid()), Desktop: true}, nil
}

func (oneSeat) SessionOf(ipc.Peer) (string, error) { return "1", nil }

// connectAsHelper starts a service on a simulated reader, and greets it as the first release's helper does.
func connectAsHelper(t *testing.T, device *sim.Reader, c *config.Config) (net.Conn, <-chan agent.Tap) {
	address := filepath.Join(t.TempDir(), "s")
	listener, err := ipc.Listen(address)
	testkit.Must(t, err)
	quiet := slog.New(slog.DiscardHandler)
	router := NewRouter(oneSeat{}, nil, quiet)
	taps := make(chan agent.Tap, 1)
	service := agent.New(agent.Options{
		PCSC: sim.NewSystem(pcsc.PCSCLite, device), Keyboard: router, Config: c, Log: quiet,
		OnTap: func(tap agent.Tap) { taps <- tap },
	})
	var running sync.WaitGroup
	t.Cleanup(running.Wait)
	running.Go(func() { service.Run(t.Context()) })
	running.Go(func() { (&Server{Agent: service, Router: router}).Serve(t.Context(), listener) })

	conn, err := net.Dial("unix", address)
	testkit.Must(t, err)
	testkit.Must(t, conn.SetDeadline(time.Now().Add(time.Minute)))
	_, err = fmt.Fprintln(conn, `{"role":"helper"}`)
	testkit.Must(t, err)
	for service.Status().Starting() {
		time.Sleep(10 * time.Millisecond)
	}
	return conn, taps
}

// The lines are those of the first release's helper, byte for byte.
func TestAReleasedHelperServesThisService(t *testing.T) {
	device := sim.NewReader(sim.UTrust5501, "")
	conn, taps := connectAsHelper(t, device, config.Builtin())
	lines := bufio.NewScanner(conn)
	if !lines.Scan() || lines.Text() != "{}" {
		t.Fatalf("welcomed with %q, %v", lines.Text(), lines.Err())
	}
	for i, test := range []struct {
		receipt string
		want    refusal.Why
	}{
		{`{"backend":"x11"}`, refusal.Why{}},
		{`{"backend":"x11","failure":"no window has the focus: click the field, and tap again"}`, refusal.Why{
			Code: "helper-failed", Cause: "the desktop could not type the number",
			Detail: "no window has the focus", Cure: "click the field, and tap again",
		}},
		{`{"backend":"x11","failure":"typing stopped part-way, so clear the field: the keyboard layout or Caps Lock changed: tap again","partial":true}`, refusal.Why{
			Code: "typed-in-part", Cause: "typing stopped part-way, so clear the field",
			Detail: "typing stopped part-way, so clear the field: the keyboard layout or Caps Lock changed", Cure: "tap again",
		}},
	} {
		uid := fmt.Sprint("26DEFAE", i)
		device.Insert(sim.Classic(uid))
		lines.Scan()
		testkit.WantText(t, lines.Text(), `{"keys":[{"text":"`+uid+`"},{"key":"ENTER"}],`, `"start_by":"`,
			`"options":{"backend":"auto","mode":"auto","layout":"auto","key_delay":0,"key_hold":0`)
		_, err := fmt.Fprintln(conn, test.receipt)
		testkit.Must(t, err)
		if tap := <-taps; tap.Why != test.want || (tap.Outcome == agent.Typed) != (i == 0) {
			t.Errorf("after %s: %s, %+v", test.receipt, tap.Outcome, tap.Why)
		}
	}
}

// It would overlook the key, and type into any window.
func TestAReleasedHelperGetsNoKeysUnderOnlyIn(t *testing.T) {
	c, err := config.Parse([]byte("keyboard.only_in = 'Visitor Desk'"))
	testkit.Must(t, err)
	device := sim.NewReader(sim.UTrust5501, "")
	_, taps := connectAsHelper(t, device, c)
	time.Sleep(700 * time.Millisecond) // or the card counts as having lain there
	device.Insert(sim.Classic("26DEFAE7"))
	testkit.WantText(t, (<-taps).Refusal, "from before the upgrade", "log out and in")
}
