//go:build linux

package rig

import (
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"utrust-agent/internal/sim"
	"utrust-agent/internal/testkit"
)

// PCSCD is a private pcscd whose readers are simulated.
type PCSCD struct {
	// NoEscapes makes the driver behave as stock libccid does.
	NoEscapes atomic.Bool

	t       testing.TB
	folder  string
	process *Process
	ports   map[*sim.Reader]*port
}

// port is one reader's socket, with the driver's connections to it.
type port struct {
	driverSlot
	unplugged   atomic.Bool
	connections sync.Map
}

var nameSuffix = regexp.MustCompile(` \d\d \d\d$`)

// NewPCSCD prepares a pcscd, which Start starts.
func NewPCSCD(t testing.TB, readers ...*sim.Reader) *PCSCD {
	t.Helper()
	Need(t, "pcscd libpcsclite-dev gcc", "/usr/sbin/pcscd", "/usr/include/PCSC/ifdhandler.h", "gcc", "unshare")
	if said, err := privately("true").CombinedOutput(); err != nil {
		testkit.Unavailable(t, fmt.Sprintf("a private pcscd needs a mount namespace (%s): run this test as root", said))
	}
	driver := CBuild(t, "ifd.so", "-shared", "-fPIC", "internal/testkit/rig/testdata/ifd.c")
	p := &PCSCD{t: t, folder: Folder(t), ports: map[*sim.Reader]*port{}}
	conf := ""
	for i, reader := range readers {
		path := filepath.Join(p.folder, fmt.Sprint("reader", i))
		conf += fmt.Sprintf("FRIENDLYNAME %q\nDEVICENAME %s\nLIBPATH %s\n\n", nameSuffix.ReplaceAllString(reader.Name, ""),
			path, driver)
		p.serve(reader, path)
	}
	for _, folder := range []string{"conf", "run"} {
		testkit.Must(t, os.Mkdir(filepath.Join(p.folder, folder), 0o755))
	}
	Write(t, filepath.Join(p.folder, "conf", "readers.conf"), conf)
	return p
}

// StartPCSCD returns a pcscd that is running.
func StartPCSCD(t testing.TB, readers ...*sim.Reader) *PCSCD {
	t.Helper()
	p := NewPCSCD(t, readers...)
	p.Start()
	return p
}

func privately(script string) *exec.Cmd {
	if os.Geteuid() == 0 {
		return Command(nil, "unshare", "--mount", "sh", "-ec", script)
	}
	return Command(nil, "unshare", "--map-root-user", "--mount", "sh", "-ec", script)
}

// Env is what a client needs in its environment to find this pcscd.
func (p *PCSCD) Env() string { return "PCSCLITE_CSOCK_NAME=" + p.socket() }

func (p *PCSCD) socket() string { return filepath.Join(p.folder, "run", "pcscd.comm") }

// Start hides the machine's own drivers, so that no real reader is opened.
func (p *PCSCD) Start() {
	p.t.Helper()
	_ = os.Remove(p.socket()) // left by a crash
	_ = os.Remove(filepath.Join(p.folder, "run", "pcscd.pid"))
	options := ""
	if help, _ := exec.Command("/usr/sbin/pcscd", "--help").CombinedOutput(); strings.Contains(string(help),
		"--disable-polkit") {
		options = "--disable-polkit"
	}
	p.process = Start(p.t,
		privately(fmt.Sprintf(`mount -t tmpfs none /run; mkdir /run/pcscd; mount --bind %[1]s/run /run/pcscd
		[ ! -d /usr/lib/pcsc ] || mount -t tmpfs none /usr/lib/pcsc
		exec /usr/sbin/pcscd --foreground --critical --config %[1]s/conf %[2]s`, p.folder, options)))
	p.t.Cleanup(p.Crash) // it takes a second to stop by itself
	Await(p.t, "pcscd", func() bool {
		_, err := os.Stat(p.socket())
		return err == nil
	})
}

// Crash kills pcscd.
func (p *PCSCD) Crash() { p.process.Stop(syscall.SIGKILL) }

// Unplug makes the driver say that the device is gone. pcscd keeps a configured reader in its list, as unavailable;
// readers that really come and go are tested in the virtual machine.
func (p *PCSCD) Unplug(reader *sim.Reader) {
	p.ports[reader].unplugged.Store(true)
	p.ports[reader].notify()
}

// Plug brings the reader back, with its settings lost.
func (p *PCSCD) Plug(reader *sim.Reader) {
	reader.PowerCycle()
	p.ports[reader].unplugged.Store(false)
	p.ports[reader].notify()
}

func (p *PCSCD) serve(reader *sim.Reader, path string) {
	listener, err := net.Listen("unix", path)
	testkit.Must(p.t, err)
	p.t.Cleanup(func() { _ = listener.Close() })
	port := &port{driverSlot: driverSlot{Reader: reader}}
	port.notify = func() {
		port.connections.Range(func(connection, isEvents any) bool {
			if isEvents.(bool) {
				_, _ = connection.(net.Conn).Write([]byte{0}) // pcscd may have crashed
			}
			return true
		})
	}
	reader.Watch(port.notify)
	p.ports[reader] = port
	go func() {
		for connection, err := listener.Accept(); err == nil; connection, err = listener.Accept() {
			go p.converse(port, connection)
		}
	}()
}

func (p *PCSCD) converse(port *port, connection net.Conn) {
	defer connection.Close() //nolint:errcheck // it may be closed already
	purpose := make([]byte, 1)
	if _, err := connection.Read(purpose); err != nil {
		return
	}
	port.connections.Store(connection, purpose[0] == 'E')
	defer port.connections.Delete(connection)
	_, err := connection.Write(purpose)
	for buffer := make([]byte, 12+4096); err == nil; {
		// The driver writes each call at once, and waits for its answer.
		var n int
		if n, err = io.ReadAtLeast(connection, buffer, 12); err == nil {
			result, reply := p.answer(port, buffer[0], binary.NativeEndian.Uint32(buffer[4:]), buffer[12:n])
			header := binary.NativeEndian.AppendUint32(binary.NativeEndian.AppendUint32(nil, result), uint32(len(reply)))
			_, err = connection.Write(append(header, reply...))
		}
	}
}

// The results of PCSC/ifdhandler.h.
const ifdSuccess, ifdPowerError, ifdCommunicationError, ifdPresent, ifdAbsent, ifdNoDevice = 0, 608, 612, 615, 616, 617

func (p *PCSCD) answer(port *port, operation byte, code uint32, data []byte) (result uint32, reply []byte) {
	var err error
	if operation == 'A' && code == 1 {
		port.Reset()
	}
	switch atr := port.reportedATR(); {
	case port.unplugged.Load():
		return ifdNoDevice, nil
	case operation == 'P' && port.presence(code), operation == 'p' && atr != nil:
		return ifdPresent, nil
	case operation == 'X':
		reply, err = port.Libccid(code, data, !p.NoEscapes.Load())
	case operation == 'A' && atr == nil:
		port.delayNextCard()
		return ifdPowerError, nil
	case operation == 'A':
		reply = atr
	case operation == 'P':
		return ifdAbsent, nil
	case atr == nil:
		port.delayNextCard()
		return ifdAbsent, nil
	default:
		reply, err = port.Transmit(data)
	}
	if err != nil {
		return ifdCommunicationError, nil
	}
	return ifdSuccess, reply
}
