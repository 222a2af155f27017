package uinput

import (
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"golang.org/x/sys/unix"

	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/testkit"
)

func keyAt(second int32, code uint16, value int32) inputEvent {
	return inputEvent{Time: unix.NsecToTimeval(int64(second) * 1e9), Type: unix.EV_KEY, Code: code, Value: value}
}

func TestWhatEvdevConfirms(t *testing.T) {
	const mouseButton = 0x110
	ours := []inputEvent{keyAt(2, 2, 1), keyAt(2, 2, 0), keyAt(4, 3, 1), keyAt(4, 3, 0)}
	for name, test := range map[string]struct {
		devices    [][]inputEvent
		keyFollows bool
		want       error
	}{
		"as sent":                {[][]inputEvent{ours, {keyAt(3, 45, 0), keyAt(3, mouseButton, 1)}}, true, nil},
		"nothing can be seen":    {[][]inputEvent{{}}, true, nil},
		"a key in the middle":    {[][]inputEvent{ours, {keyAt(3, 45, 1)}}, false, keyboard.ErrOtherKeys},
		"a key that repeats":     {[][]inputEvent{ours, {keyAt(3, 45, 2)}}, false, keyboard.ErrOtherKeys},
		"a key before Enter":     {[][]inputEvent{{keyAt(5, 45, 1)}, ours}, true, keyboard.ErrOtherKeys},
		"a key after everything": {[][]inputEvent{{keyAt(5, 45, 1)}, ours}, false, nil},
		"a key is lost":          {[][]inputEvent{ours[:2]}, true, keyboard.ErrKeysMissing},
	} {
		folder := t.TempDir()
		for i, events := range test.devices {
			content, err := binary.Append(nil, binary.NativeEndian, events)
			testkit.Must(t, errors.Join(err, os.WriteFile(filepath.Join(folder, fmt.Sprint("event", i)), content, 0o600)))
		}
		var watch evdevWatch
		watch.open(filepath.Join(folder, "event*"))
		watch.checklist.Expect(2)
		watch.checklist.Expect(3)
		if err := watch.confirm(test.keyFollows); !errors.Is(err, test.want) {
			t.Errorf("%s: %v", name, err)
		}
		watch.close()
	}
}

func TestNoWriteEndsWithAKeyDown(t *testing.T) {
	pair, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_SEQPACKET|unix.SOCK_NONBLOCK, 0)
	testkit.Must(t, err)
	defer unix.Close(pair[1]) //nolint:errcheck // only ever read
	u := &kernelKeyboard{fd: pair[0]}
	defer u.Close()
	events := []keyboard.Event{{Position: keyboard.ShiftKey, Down: true}}
	for range 9 {
		events = append(events, keyboard.Event{Position: 2, Down: true}, keyboard.Event{Position: 2})
	}
	testkit.Must(t, u.Send(events))
	var lengths []int
	for buffer := make([]byte, 4096); ; {
		n, _ := unix.Read(pair[1], buffer)
		if n <= 0 {
			break
		}
		lengths = append(lengths, n/binary.Size(inputEvent{})/2) // each key event has a report after it
	}
	if fmt.Sprint(lengths) != "[9 8 2]" || u.watch.checklist.Due() != 10 {
		t.Errorf("the writes have %v events, of which %d are expected back", lengths, u.watch.checklist.Due())
	}
}
