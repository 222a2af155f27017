package uinput

import (
	"cmp"
	"encoding/binary"
	"path/filepath"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/keyboard/keys"
)

// evdevWatch reads the key presses of all the machine's keyboards, ours among them, for the length of one tap.
type evdevWatch struct {
	devices   []int
	checklist keyboard.Checklist[keyboard.Position]
	sawAny    bool
}

// remapperDelay lets a program such as keyd, which takes a keyboard for itself, pass its keys on through another.
const remapperDelay = 50 * time.Millisecond

// open opens the devices anew, so that they hold nothing that was typed before.
func (w *evdevWatch) open(pattern string) {
	paths, _ := filepath.Glob(pattern) // it is valid
	for _, path := range paths {
		if fd, err := unix.Open(path, unix.O_RDONLY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0); err == nil {
			w.devices = append(w.devices, fd)
		}
	}
}

// read puts the presses that have come on the checklist, in the order of their times.
func (w *evdevWatch) read() {
	const firstButton = 0x100
	var presses []inputEvent
	buffer := make([]byte, 64*binary.Size(inputEvent{}))
	for _, fd := range w.devices {
		for n, _ := unix.Read(fd, buffer); n > 0; n, _ = unix.Read(fd, buffer) {
			events := make([]inputEvent, n/binary.Size(inputEvent{}))
			_, _ = binary.Decode(buffer, binary.NativeEndian, events) // the buffer is long enough
			presses = append(presses, slices.DeleteFunc(events, func(e inputEvent) bool {
				return e.Type != unix.EV_KEY || e.Value == 0 || e.Code >= firstButton
			})...)
		}
	}
	slices.SortStableFunc(presses, func(a, b inputEvent) int { return cmp.Compare(a.Time.Nano(), b.Time.Nano()) })
	for _, press := range presses {
		w.sawAny = true
		w.checklist.See(keyboard.Position(press.Code))
	}
}

// confirm has no objection where it sees no key at all: it may not read the devices, or the desktop has taken them.
func (w *evdevWatch) confirm(keyFollows bool) error {
	w.read()
	if w.checklist.Due() > 0 && len(w.devices) > 0 {
		time.Sleep(remapperDelay)
		w.read()
	}
	if !w.sawAny {
		return nil
	}
	return w.checklist.Err(keyFollows)
}

// close does not wait, since the kernel takes milliseconds for each device.
func (w *evdevWatch) close() {
	for _, fd := range w.devices {
		go unix.Close(fd) //nolint:errcheck // only ever read
	}
	*w = evdevWatch{}
}

// Watch implements keyboard.Watcher.
func (u *kernelKeyboard) Watch(keys.Sequence) error {
	u.watch.open(evdevPattern)
	return nil
}

// Confirm implements keyboard.Watcher.
func (u *kernelKeyboard) Confirm(keyFollows bool) error { return u.watch.confirm(keyFollows) }

// Finish implements keyboard.Finisher.
func (u *kernelKeyboard) Finish() { u.watch.close() }
