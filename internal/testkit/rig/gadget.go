//go:build linux

package rig

import (
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"utrust-agent/internal/sim"
	"utrust-agent/internal/testkit"
)

// Gadget is a USB CCID device on the kernel's dummy bus, with a simulated slot behind each interface.
type Gadget struct {
	t     testing.TB
	slots []*sim.Reader
}

const gadgetFolder = "/sys/kernel/config/usb_gadget/reader"

// NewGadget takes its ids from the first slot, and names each interface. It is not yet plugged in.
func NewGadget(t testing.TB, names []string, slots ...*sim.Reader) *Gadget {
	t.Helper()
	Run(t, Command(nil, "modprobe", "--all", "dummy_hcd", "libcomposite", "usb_f_fs"))
	script := fmt.Sprintf(`mountpoint -q /sys/kernel/config || mount -t configfs none /sys/kernel/config
		mkdir %[1]s; cd %[1]s; echo %d >idVendor; echo %d >idProduct; mkdir configs/c.1 strings/0x409
		echo Identiv >strings/0x409/manufacturer; echo 55010000000001 >strings/0x409/serialnumber; echo full-speed >max_speed
		`, gadgetFolder, slots[0].Vendor, slots[0].Product)
	for i := range slots {
		script += fmt.Sprintf("mkdir -p functions/ffs.s%[1]d /run/ffs%[1]d; ln -s functions/ffs.s%[1]d configs/c.1; "+
			"mount -t functionfs s%[1]d /run/ffs%[1]d\n", i)
	}
	Run(t, Command(nil, "sh", "-ec", script))
	for i, reader := range slots {
		serveInterface(t, fmt.Sprint("/run/ffs", i), names[i], reader)
	}
	return &Gadget{t, slots}
}

// Plug connects it, with its settings as at power-on.
func (g *Gadget) Plug() {
	for _, reader := range g.slots {
		reader.PowerCycle()
	}
	Write(g.t, filepath.Join(gadgetFolder, "UDC"), "dummy_udc.0")
}

// Unplug disconnects it.
func (g *Gadget) Unplug() { Write(g.t, filepath.Join(gadgetFolder, "UDC"), "\n") }

func words(values ...uint32) (data []byte) {
	for _, value := range values {
		data = binary.LittleEndian.AppendUint32(data, value)
	}
	return data
}

// descriptors are those of CCID 1.1: one slot at the level of short APDUs; bulk out, bulk in and interrupt in.
func descriptors() []byte {
	class := slices.Concat([]byte{54, 0x21, 0x10, 0x01, 0, 0x07}, words(3, 4800, 4800), []byte{0}, words(12903, 12903),
		[]byte{0},
		words(254, 0, 0, 0x000204BE, 271), []byte{0xFF, 0xFF, 0, 0, 0, 1})
	all := slices.Concat([]byte{9, 4, 0, 0, 3, 0x0B, 0, 0, 1}, class,
		[]byte{7, 5, 0x01, 2, 64, 0, 0}, []byte{7, 5, 0x82, 2, 64, 0, 0}, []byte{7, 5, 0x83, 3, 8, 0, 8})
	const magic, fullSpeed = 3, 1
	return append(words(magic, uint32(16+len(all)), fullSpeed, 5), all...)
}

func serveInterface(t testing.TB, folder, name string, reader *sim.Reader) {
	// Plain descriptors: these files block, and cannot be polled.
	open := func(endpoint string) int {
		fd, err := unix.Open(filepath.Join(folder, endpoint), unix.O_RDWR|unix.O_CLOEXEC, 0)
		testkit.Must(t, err)
		return fd
	}
	control := open("ep0")
	texts := append([]byte{0x09, 0x04}, name+"\x00"...)
	for _, block := range [][]byte{descriptors(), append(words(2, uint32(16+len(texts)), 1, 1), texts...)} {
		_, err := unix.Write(control, block)
		testkit.Must(t, err)
	}
	go func() {
		// Reading stalls a class request, none of which this device has.
		for event := make([]byte, 12); ; {
			if n, _ := unix.Read(control, event); n == len(event) && event[8] == 4 {
				_, _ = unix.Read(control, nil)
			}
		}
	}()
	changed := make(chan struct{}, 1)
	s := &ccidSlot{driverSlot: driverSlot{Reader: reader, notify: func() {
		select {
		case changed <- struct{}{}:
		default:
		}
	}}}
	reader.Watch(s.notify)
	out := open("ep1")
	in := open("ep2")
	interrupt := open("ep3")
	go func() {
		shutOutSignals()
		for range changed {
			_, _ = unix.Write(interrupt, []byte{0x50, 0x03}) // fails while unplugged
		}
	}()
	go s.serve(out, in)
}

type ccidSlot struct{ driverSlot }

// shutOutSignals keeps them from this goroutine's thread: a transfer that one interrupts is lost.
func shutOutSignals() {
	runtime.LockOSThread()
	var all unix.Sigset_t
	all.Val[0]--
	_ = unix.PthreadSigmask(unix.SIG_BLOCK, &all, nil) // the arguments are valid
}

func (s *ccidSlot) serve(out, in int) {
	shutOutSignals()
	for {
		var message []byte
		for len(message) < 10 || len(message) < 10+int(binary.LittleEndian.Uint32(message[1:])) {
			packet := make([]byte, 64)
			n, err := unix.Read(out, packet)
			if err != nil {
				message = nil
				n = 0
				time.Sleep(20 * time.Millisecond)
			}
			message = append(message, packet[:n]...)
		}
		kind, status, data := s.answer(message[0], message[10:])
		reply := slices.Concat([]byte{kind}, words(uint32(len(data))), message[5:7], status[:], data)
		if _, err := unix.Write(in, reply); err == nil && len(reply)%64 == 0 {
			_, _ = unix.Write(in, nil) // ends the transfer
		}
	}
}

// answer returns the reply's kind, its status, error and third byte, and its data.
func (s *ccidSlot) answer(kind byte, data []byte) (byte, [3]byte, []byte) {
	const absent, failed, mute = 0x02, 0x40, 0xFE
	var status [3]byte
	// A round of pcscd's is over well within this time.
	if kind == 0x65 {
		s.presence(uint32(time.Now().UnixMilli() / 500))
	}
	atr := s.reportedATR()
	if atr == nil {
		status[0] = absent
	}
	var err error
	switch {
	case kind == 0x6B:
		if data, err = s.Escape(data); err != nil {
			status[0] |= failed
		}
		return 0x83, status, data
	case kind == 0x61:
		return 0x82, [3]byte{status[0], 0, 1}, data
	case kind != 0x62 && kind != 0x6F:
		return 0x81, status, nil
	case atr != nil && kind == 0x62:
		return 0x80, status, atr
	case atr != nil:
		if data, err = s.Transmit(data); err == nil {
			return 0x80, status, data
		}
	}
	return 0x80, [3]byte{status[0] | failed, mute}, nil
}

// ReadTerminal copies what is typed at a console into a buffer.
func ReadTerminal(t testing.TB, path string) *Buffer {
	t.Helper()
	terminal, err := os.OpenFile(path, os.O_RDWR|unix.O_NOCTTY, 0)
	testkit.Must(t, err)
	t.Cleanup(func() { _ = terminal.Close() })
	Run(t, Command(nil, "stty", "-F", path, "raw", "-echo"))
	typed := &Buffer{}
	go func() { _, _ = terminal.WriteTo(typed) }() // ends when it is closed
	return typed
}
