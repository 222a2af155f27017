//go:build unix

package session

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"utrust-agent/agent"
	"utrust-agent/internal/config"
	"utrust-agent/internal/console"
	"utrust-agent/internal/ipc"
	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/keys"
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

func (o oneSeat) Remembered() (console.Seat, bool) {
	seat, err := o.Active()
	return seat, err == nil
}

func (oneSeat) SessionOf(ipc.Peer) (string, error) { return "1", nil }

// firstGreeting is that of the first release's helper.
const firstGreeting = `{"role":"helper"}`

// connectAsHelper starts a service on a simulated reader, and greets it.
func connectAsHelper(t *testing.T, greeting string, device *sim.Reader, c *config.Config) (net.Conn, <-chan agent.Tap) {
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
	_, err = fmt.Fprintln(conn, greeting)
	testkit.Must(t, err)
	for service.Status().Starting() {
		time.Sleep(10 * time.Millisecond)
	}
	return conn, taps
}

// The lines are those of the first release's helper, byte for byte.
func TestAReleasedHelperServesThisService(t *testing.T) {
	device := sim.NewReader(sim.UTrust5501, "")
	conn, taps := connectAsHelper(t, firstGreeting, device, config.Builtin())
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
	_, taps := connectAsHelper(t, firstGreeting, device, c)
	time.Sleep(700 * time.Millisecond) // or the card counts as having lain there
	device.Insert(sim.Classic("26DEFAE7"))
	testkit.WantText(t, (<-taps).Refusal, "from before the upgrade", "log out and in")
}

func TestEachHelperGetsTheFormThatItKnows(t *testing.T) {
	for revision, want := range map[int]struct{ look, keys string }{
		3: {`"look_ahead":true`, `{"keys":[{"text":"26DEFAE7"},{"key":"ENTER"}],`},
		4: {"look", ` "auto" "auto" "auto" 0 0 0 2 "26DEFAE7" "" 0 0 "" "ENTER" 0 0 end`},
	} {
		device := sim.NewReader(sim.UTrust5501, "")
		conn, taps := connectAsHelper(t, fmt.Sprintf(`{"role":"helper","revision":%d}`, revision), device, config.Builtin())
		lines := bufio.NewScanner(conn)
		nextOrder := func() string {
			for lines.Scan() && (lines.Text() == "{}" || strings.Contains(lines.Text(), `"scene"`)) {
				continue
			}
			return lines.Text()
		}
		time.Sleep(700 * time.Millisecond) // or the card counts as having lain there
		looked := make(chan struct{})
		device.SetFault(func(e sim.Exchange, answer func() ([]byte, error)) ([]byte, error) {
			if !e.Escape {
				<-looked
			}
			return answer()
		})
		device.Insert(sim.Classic("26DEFAE7"))
		look := nextOrder()
		close(looked)
		testkit.WantText(t, look, want.look)
		testkit.WantText(t, nextOrder(), want.keys)
		_, err := fmt.Fprintln(conn, `{"backend":"x11"}`)
		testkit.Must(t, err)
		if tap := <-taps; tap.Outcome != agent.Typed {
			t.Errorf("revision %d: %s", revision, tap.Refusal)
		}
	}
}

// notingKeyboard keeps what it is told to type.
type notingKeyboard struct{ typed []string }

func (k *notingKeyboard) Name() string { return "x11" }

func (k *notingKeyboard) Type(_ context.Context, sequence keys.Sequence, _ keyboard.Options) error {
	k.typed = append(k.typed, sequence.String())
	return nil
}

// The first line is the first release's service's, and the last is from a service that is killed while it writes.
func TestThisHelperServesEachService(t *testing.T) {
	service, conn := connectAsService(t)
	typist := &notingKeyboard{}
	var helper sync.WaitGroup
	helper.Go(func() { _ = takeOrders(t.Context(), conn, typist, nil) })

	receipts := bufio.NewScanner(service)
	for _, line := range []string{
		`{"keys":[{"text":"1603"},{"key":"ENTER"}],"options":{"backend":"auto","mode":"auto","layout":"auto","key_delay":0,"key_hold":0},"start_by":"2200-01-01T00:00:00Z"}`,
		"look\n" + `type 7258118400000000000 "auto" "auto" "auto" 0 0 0 2 "1604" "" 0 0 "" "TAB" 0 0 end`,
	} {
		_, err := fmt.Fprintln(service, line)
		testkit.Must(t, err)
		if !receipts.Scan() || receipts.Text() != `{"backend":"x11"}` {
			t.Errorf("answered with %q, %v", receipts.Text(), receipts.Err())
		}
	}
	_, err := fmt.Fprint(service, `type 7258118400000000000 "auto" "auto" "auto" 0 0 0 2 "16" "" 0 0 `)
	testkit.Must(t, errors.Join(err, service.Close()))
	helper.Wait()
	if want := []string{"1603{ENTER}", "1604{TAB}"}; !slices.Equal(typist.typed, want) {
		t.Errorf("typed %q", typist.typed)
	}
}
