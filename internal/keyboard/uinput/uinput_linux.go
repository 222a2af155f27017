package uinput

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"os"
	"slices"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/keyboard/ime"
	"utrust-agent/internal/keyboard/xkb"
	"utrust-agent/internal/refusal"
)

// From linux/uinput.h and linux/input.h.
const (
	uiDevCreate = 0x5501
	uiDevSetup  = 0x405C5503
	uiAbsSetup  = 0x401C5504
	uiSetEvBit  = 0x40045564
	uiSetKeyBit = 0x40045565
	uiSetLEDBit = 0x40045569
	// evdevGetKeys is EVIOCGKEY for the first 128 keys.
	evdevGetKeys = 0x80104518

	uiGetSysName = 0x8040552C
)

// The system lights every keyboard's lock LEDs, ours too, which is how their state is known. On Debian's text
// consoles Caps Lock sets another lock, which lights none; a udev rule ties that one to our miscellaneous LED.
const (
	ledNumLock, ledCapsLock, ledMisc = 0, 1, 8
	consoleCapsTrigger               = "kbd-ctrlllock"
)

var ledNames = map[uint16]string{ledNumLock: "numlock", ledCapsLock: "capslock", ledMisc: "misc"}

// deviceName is the keyboard's name, which the udev rule goes by.
const deviceName = "utrust-agent keyboard"

// settleTime is how long a desktop takes to notice a new keyboard. Keys sent earlier are lost.
const settleTime = time.Second

type inputEvent struct {
	Time       unix.Timeval
	Type, Code uint16
	Value      int32
}

type kernelKeyboard struct {
	ime.Finder
	fd      int
	readyAt time.Time
	// leds is the start of the paths of our LEDs in sysfs.
	leds              string
	lit               map[uint16]bool
	capsLock, numLock bool
	others            RealKeyboards
	watch             evdevWatch

	cachedFor string
	cached    *keyboard.Keymap
}

func (*kernelKeyboard) LimitsBursts() {}

// Open creates a keyboard in the kernel.
func Open() (keyboard.Device, error) {
	fd, err := unix.Open("/dev/uinput", unix.O_RDWR|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil {
		return nil, refusal.Wrap(refusal.NoUInput, fmt.Errorf("/dev/uinput cannot be opened (%w)", err),
			"run `sudo utrust-agent service install`, whose service may use it, or `sudo utrust-agent doctor --fix`")
	}
	if err := createKeyboard(fd); err != nil {
		_ = unix.Close(fd) // the first error is the one to report
		return nil, refusal.Wrap(refusal.NoUInput, fmt.Errorf("the kernel refuses a uinput keyboard (%w)", err),
			"it needs Linux 4.5 or later")
	}
	u := &kernelKeyboard{fd: fd, readyAt: time.Now().Add(settleTime), lit: map[uint16]bool{}}
	if name := make([]byte, 64); ioctlBytes(fd, uiGetSysName, name) == nil {
		u.leds = fmt.Sprintf("/sys/class/leds/%s::", bytes.TrimRight(name, "\x00"))
		_ = os.WriteFile(u.leds+"misc/trigger", []byte(consoleCapsTrigger), 0) // only root may; for others, udev does it
	}
	return u, nil
}

// createKeyboard registers no power or system keys, and no auto-repeat.
func createKeyboard(fd int) error {
	codes := slices.Concat(keyboard.CharacterKeys, keyboard.NumpadKeys[:], []keyboard.Position{
		keyboard.CtrlKey, keyboard.ShiftKey, keyboard.AltKey, keyboard.RightAltKey, keyboard.WinKey, keyboard.NumLockKey,
		keyboard.CapsLockKey,
	})
	for _, named := range keyboard.NamedKeys {
		codes = append(codes, named.Position)
	}
	bits := [][2]int{
		{uiSetEvBit, unix.EV_KEY}, {uiSetEvBit, unix.EV_LED}, {uiSetLEDBit, ledNumLock}, {uiSetLEDBit, ledCapsLock},
		{uiSetLEDBit, ledMisc},
	}
	for _, position := range codes {
		bits = append(bits, [2]int{uiSetKeyBit, int(position)})
	}
	for _, bit := range bits {
		if err := unix.IoctlSetInt(fd, uint(bit[0]), bit[1]); err != nil {
			return err
		}
	}
	if err := lengthenQueues(fd); err != nil {
		return err
	}
	var setup [92]byte // bus, vendor, product and version, then the name
	binary.NativeEndian.PutUint16(setup[:], unix.BUS_VIRTUAL)
	copy(setup[8:], deviceName)
	if err := ioctlBytes(fd, uiDevSetup, setup[:]); err != nil {
		return err
	}
	return unix.IoctlSetInt(fd, uiDevCreate, 0)
}

// lengthenQueues declares an axis that is never used. The kernel gives each reader of a plain keyboard room for 64
// events, or 8 characters with Shift, and drops them all if a busy desktop lets more pile up. It sizes that room by
// the axes, and this one makes it 1,024. Without coordinates beside it, nothing takes the keyboard for a touch screen.
func lengthenQueues(fd int) error {
	const trackingID, highestID = 0x39, 31
	if err := unix.IoctlSetInt(fd, uiSetEvBit, unix.EV_ABS); err != nil {
		return err
	}
	var axis [28]byte // its code, then its value, minimum, maximum, fuzz, flat and resolution
	binary.NativeEndian.PutUint16(axis[:], trackingID)
	binary.NativeEndian.PutUint32(axis[12:], highestID)
	return ioctlBytes(fd, uiAbsSetup, axis[:])
}

func ioctlBytes(fd int, request uintptr, data []byte) error {
	if _, _, errno := unix.Syscall(unix.SYS_IOCTL, uintptr(fd), request, uintptr(unsafe.Pointer(&data[0]))); errno != 0 {
		return errno
	}
	return nil
}

func (u *kernelKeyboard) Close() {
	u.others.Close()
	u.Finder.Close()
	_ = unix.Close(u.fd) // the kernel releases any key that is down
}

// Drain implements keyboard.IMEAware.
func (*kernelKeyboard) Drain() error {
	time.Sleep(keyboard.DrainFallback)
	return nil
}

// Observe can see a switch of console, but not which window has the focus.
func (u *kernelKeyboard) Observe() (keyboard.Observation, error) {
	time.Sleep(time.Until(u.readyAt))
	u.readLEDs()
	console, _ := os.ReadFile("/sys/class/tty/tty0/active") // absent on machines without consoles
	now := keyboard.Observation{Focus: uint64(crc32.ChecksumIEEE(console)), KeyHeld: u.others.KeyHeld()}
	if u.capsLock {
		now.Layout = 1
	}
	return now, nil
}

// readLEDs takes the changes that were queued for us. That queue holds only 16, so sysfs has the last word.
func (u *kernelKeyboard) readLEDs() {
	var e inputEvent
	for {
		if n, _ := unix.Read(u.fd, unsafe.Slice((*byte)(unsafe.Pointer(&e)), unsafe.Sizeof(e))); n <= 0 {
			break
		}
		if e.Type == unix.EV_LED {
			u.lit[e.Code] = e.Value != 0
		}
	}
	for led, name := range ledNames {
		if brightness, err := os.ReadFile(u.leds + name + "/brightness"); err == nil {
			u.lit[led] = !bytes.HasPrefix(brightness, []byte("0"))
		}
	}
	u.capsLock = u.lit[ledCapsLock] || u.lit[ledMisc]
	u.numLock = u.lit[ledNumLock]
}

func (u *kernelKeyboard) Keymap(options keyboard.Options) (l *keyboard.Keymap, err error) {
	name := options.Layout
	if options.Mode == keyboard.ModeUS {
		l = keyboard.USKeymap(u.capsLock)
		l.NumLock = u.numLock
		return l, nil
	}
	if name == "" || name == keyboard.AutoLayout {
		if name, err = LiveLayout(); err != nil {
			return nil, err
		}
	}
	if key := fmt.Sprint(name, u.capsLock); key != u.cachedFor {
		if l, err = xkb.Compile(name, u.capsLock); err != nil {
			return nil, err
		}
		u.cachedFor = key
		u.cached = l
	}
	u.cached.NumLock = u.numLock
	return u.cached, nil
}

// Send writes a few events at a time, so that readers keep up with text of any length. It pauses only after a release,
// since a desktop would repeat a key that stayed down over a stall.
func (u *kernelKeyboard) Send(events []keyboard.Event) error {
	const batchLength = 16
	var batch []inputEvent
	for i, e := range events {
		key := inputEvent{Type: unix.EV_KEY, Code: uint16(e.Position)}
		if e.Down {
			key.Value = 1
			u.watch.checklist.Expect(e.Position)
		}
		batch = append(batch, key, inputEvent{Type: unix.EV_SYN})
		if i < len(events)-1 && (e.Down || len(batch) < batchLength) {
			continue
		}
		data, err := binary.Append(nil, binary.NativeEndian, batch)
		if err == nil {
			_, err = unix.Write(u.fd, data)
		}
		if err != nil {
			return fmt.Errorf("writing to uinput (%w): %w", err, keyboard.ErrDisconnected)
		}
		batch = nil
		time.Sleep(time.Millisecond)
		u.watch.read()
	}
	return nil
}
