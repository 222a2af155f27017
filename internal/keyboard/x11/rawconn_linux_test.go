package x11

import (
	"bytes"
	"cmp"
	"errors"
	"hash/maphash"
	"io"
	"net"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/testkit"
)

// recordedServer gives fixed bytes, and keeps what it is sent.
type recordedServer struct {
	net.Conn
	answers io.Reader
	sent    bytes.Buffer
}

func (r *recordedServer) Read(into []byte) (int, error)  { return r.answers.Read(into) }
func (r *recordedServer) Write(data []byte) (int, error) { return r.sent.Write(data) }
func (*recordedServer) SetReadDeadline(time.Time) error  { return nil }

func rawConnTo(answers ...[]byte) (*rawConn, *recordedServer) {
	server := &recordedServer{answers: bytes.NewReader(slices.Concat(answers...))}
	return newRawConn(server), server
}

func packet(kind, request, extraWords byte) []byte {
	return append([]byte{0: kind, 2: request, 4: extraWords, 31: 0}, make([]byte, 4*int(extraWords))...)
}

func TestRequestsGoInOneWrite(t *testing.T) {
	c, server := rawConnTo()
	first := c.add(135, 4, 0, 1, 0, 0)
	last, err := c.send()
	if want := testkit.Hex("8704 0200 00010000  2B00 0100"); first != 1 || last != 2 || err != nil ||
		!bytes.Equal(server.sent.Bytes(), want) {
		t.Errorf("requests %d and %d are %X: %v", first, last, server.sent.Bytes(), err)
	}
}

func TestAReplyIsFoundAmongEventsAndOlderAnswers(t *testing.T) {
	const mapNotify = 85
	c, _ := rawConnTo(packet(1, 1, 3), packet(0, 2, 0), packet(mapNotify, 3, 0), packet(1, 3, 2))
	c.keymapChanged = false
	if reply, err := c.reply(3, 40); !bytes.Equal(reply, packet(1, 3, 2)) || !c.keymapChanged {
		t.Errorf("got %X, %v; the keymap has changed: %v", reply, err, c.keymapChanged)
	}
}

func TestABadReplyIsALostConnection(t *testing.T) {
	for name, answer := range map[string][]byte{
		"an error": packet(0, 1, 0), "too short": packet(1, 1, 0), "cut off": packet(1, 1, 2)[:36],
		"too long": {0: 1, 2: 1, 4: 0xFF, 5: 0xFF, 6: 0xFF, 7: 0xFF, 1 << 19: 0},
	} {
		c, _ := rawConnTo(answer)
		if _, err := c.reply(1, map[bool]int{true: 32, false: 40}[name == "an error"]); !errors.Is(err,
			keyboard.ErrDisconnected) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestATimeoutLosesNoPartOfAPacket(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		client, server := net.Pipe()
		go func() {
			_, _ = server.Write(packet(1, 1, 2)[:36]) // the reader tells of a failure
			time.Sleep(4 * time.Second)
			_, _ = server.Write(packet(1, 1, 2)[36:])
		}()
		c := newRawConn(client)
		if _, err := c.reply(1, 40); !errors.Is(err, errFrozen) {
			t.Errorf("at first: %v", err)
		}
		if reply, err := c.reply(1, 40); !bytes.Equal(reply, packet(1, 1, 2)) {
			t.Errorf("then: %X, %v", reply, err)
		}
	})
}

func TestTheHandshakeGivesTheDisplaysCookie(t *testing.T) {
	// Entries for any host, as xauth writes them: for display 7, and for display 0.
	const scheme = "4D49542D4D414749432D434F4F4B49452D31"
	path := filepath.Join(t.TempDir(), "Xauthority")
	entries := "FFFF 0000 0001 37 0012" + scheme + "0002 AAAA  FFFF 0000 0001 30 0012" + scheme + "0002 BBBB"
	testkit.Must(t, os.WriteFile(path, testkit.Hex(entries), 0o600))
	t.Setenv("XAUTHORITY", path)
	c, server := rawConnTo(testkit.Hex("0100 0B00 0000 0100 00000000"))
	testkit.Must(t, c.handshake(cookieFor("", 0)))
	if want := testkit.Hex("6C00 0B00 0000 1200 0200 0000" + scheme + "0000 BBBB 0000"); !bytes.Equal(server.sent.Bytes(),
		want) {
		t.Errorf("sent %X", server.sent.Bytes())
	}
	c, _ = rawConnTo(testkit.Hex("0000 0B00 0000 0000"))
	testkit.WantError(t, c.handshake(nil), "refuses")
}

func TestARecordingBeginsAtItsOwnMarker(t *testing.T) {
	press := slices.Concat(packet(1, 2, 8)[:32], []byte{0: 2, 1: 53, 31: 0})
	marker := func(number byte) []byte { return []byte{0: 1, 1: 1, 4: 2, 32: 127, 34: 2, 36: number, 39: 0} }
	data, _ := rawConnTo(press, marker(1), marker(2), marker(3))
	r := &recorder{data: data, start: 2, marker: 3}
	if err := cmp.Or(r.readToMarker(), r.checklist.Err(true)); err != nil {
		t.Errorf("a key that an earlier tap left unread counts: %v", err)
	}
}

// FuzzServerAnswers gives the fuzzer's bytes as the answers to one query, keymap included, and as a recording.
func FuzzServerAnswers(f *testing.F) {
	keymap := slices.Concat(packet(1, 1, 10)[:8], smallKeymap[8:])
	f.Add(slices.Concat(keymap, packet(1, 2, 0), packet(1, 3, 15), packet(1, 4, 0), packet(1, 5, 2), packet(1, 6, 0)))
	f.Add(slices.Concat(packet(1, 2, 8), []byte{0: 1, 1: 1, 4: 2, 36: 1, 39: 0}))
	f.Fuzz(func(t *testing.T, answers []byte) {
		raw, _ := rawConnTo(answers)
		x := &display{raw: raw, seed: maphash.MakeSeed()}
		seen, err := x.queryState()
		if err == nil && x.serverMap.keymap(seen.state, func(keyboard.Position) bool { return false }) == nil {
			t.Error("a query has succeeded without a keymap")
		}
		raw, _ = rawConnTo(answers)
		if err := (&recorder{data: raw, marker: 1}).readToMarker(); err == nil && len(answers) < 40 {
			t.Error("a marker was found in less than one packet")
		}
	})
}
