package wayland

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"utrust-agent/internal/keyboard"
	"utrust-agent/internal/keyboard/wire"
	"utrust-agent/internal/refusal"
)

const (
	displayObject = 1
	timeout       = 3 * time.Second
)

// connection speaks Wayland's wire format: an object, a size and opcode, and 32-bit words.
type connection struct {
	socket *net.UnixConn
	lastID uint32
	out    []byte
	synced chan struct{}
	dead   chan struct{}

	// mu guards handlers, and whatever they write.
	mu       sync.Mutex
	handlers map[uint32]func(opcode uint16, arguments *wire.Reader)
	// files are the descriptors that came with events. Only the receiving goroutine uses them.
	files []int
}

func dial() (*connection, error) {
	path := cmp.Or(os.Getenv("WAYLAND_DISPLAY"), "wayland-0")
	if !filepath.IsAbs(path) {
		path = filepath.Join(os.Getenv("XDG_RUNTIME_DIR"), path)
	}
	socket, err := net.DialUnix("unix", nil, &net.UnixAddr{Name: path, Net: "unix"})
	if err != nil {
		return nil, refusal.Wrap(refusal.NoDisplay, fmt.Errorf("cannot reach the Wayland desktop (%w)", err),
			"run this from the desktop as its own user, or add --keyboard stdout")
	}
	c := &connection{
		socket: socket, lastID: displayObject, synced: make(chan struct{}, 1), dead: make(chan struct{}),
		handlers: map[uint32]func(uint16, *wire.Reader){},
	}
	go c.receive()
	return c, nil
}

// Read keeps the descriptors that a plain read would drop.
func (c *connection) Read(into []byte) (int, error) {
	control := make([]byte, unix.CmsgSpace(4*4))
	n, controlLength, _, _, err := c.socket.ReadMsgUnix(into, control)
	if err != nil {
		return 0, err
	}
	messages, _ := unix.ParseSocketControlMessage(control[:controlLength]) // the kernel wrote it
	for _, message := range messages {
		files, _ := unix.ParseUnixRights(&message)
		c.files = append(c.files, files...)
	}
	return n, nil
}

// globalMaker makes an object of the global with this interface, and returns zero where there is none.
type globalMaker func(kind string, handle func(uint16, *wire.Reader)) (object uint32)

func (c *connection) listGlobals() (globalMaker, error) {
	const getRegistry, registryBind = 1, 0
	globals := map[string]uint32{}
	registry := c.newObject(func(opcode uint16, in *wire.Reader) {
		if name := in.Word(); opcode == 0 {
			if kind := in.Text(); globals[kind] == 0 {
				globals[kind] = name
			}
		}
	})
	c.request(displayObject, getRegistry, registry)
	return func(kind string, handle func(uint16, *wire.Reader)) (object uint32) {
		c.mu.Lock()
		name := globals[kind]
		c.mu.Unlock()
		if name != 0 {
			object = c.newObject(handle)
			c.request(registry, registryBind, slices.Concat([]uint32{name}, textWords(kind), []uint32{1, object})...)
		}
		return object
	}, c.roundTrip(nil)
}

// receive reads all the time, since a compositor drops a client whose events pile up.
func (c *connection) receive() {
	defer close(c.dead)
	for header := make([]byte, 8); ; {
		if _, err := io.ReadFull(c, header); err != nil {
			return
		}
		object := binary.NativeEndian.Uint32(header)
		sizeAndOpcode := binary.NativeEndian.Uint32(header[4:])
		body := make([]byte, max(8, sizeAndOpcode>>16)-8)
		if _, err := io.ReadFull(c, body); err != nil {
			return
		}
		c.mu.Lock()
		if handle := c.handlers[object]; handle != nil {
			handle(uint16(sizeAndOpcode), &wire.Reader{Data: body})
		}
		c.mu.Unlock()
	}
}

func textWords(text string) []uint32 {
	words := []uint32{uint32(len(text) + 1)}
	for word := range slices.Chunk([]byte(text + "\x00\x00\x00\x00")[:(len(text)+4)&^3], 4) {
		words = append(words, binary.NativeEndian.Uint32(word))
	}
	return words
}

func (c *connection) newObject(handle func(uint16, *wire.Reader)) uint32 {
	c.lastID++
	c.mu.Lock()
	defer c.mu.Unlock()
	c.handlers[c.lastID] = handle
	return c.lastID
}

// request queues a message for the next roundTrip.
func (c *connection) request(object uint32, opcode uint16, arguments ...uint32) {
	for _, word := range append([]uint32{object, uint32(8+4*len(arguments))<<16 | uint32(opcode)}, arguments...) {
		c.out = binary.NativeEndian.AppendUint32(c.out, word)
	}
}

// roundTrip sends what is queued, with any file descriptors, and returns when the compositor has handled it.
func (c *connection) roundTrip(rights []byte) error {
	const displaySync = 0
	callback := c.newObject(func(uint16, *wire.Reader) { c.synced <- struct{}{} })
	c.request(displayObject, displaySync, callback)
	out := c.out
	// The compositor frees the callback's number with its answer, and wants numbers used without gaps.
	c.out = nil
	c.lastID = callback - 1
	_ = c.socket.SetWriteDeadline(time.Now().Add(timeout)) // a closed socket fails the write
	if n, _, err := c.socket.WriteMsgUnix(out, rights, nil); err != nil || n < len(out) {
		return keyboard.ErrDisconnected
	}
	select {
	case <-c.synced:
		return nil
	case <-c.dead:
	case <-time.After(timeout):
	}
	return keyboard.ErrDisconnected
}
