package pcsc

import (
	"bytes"
	"errors"
	"runtime"
	"strings"
	"sync/atomic"
	"time"
	"unsafe"
)

// Native is the machine's own PC/SC service.
var Native System = nativeSystem{}

// library holds the addresses of the functions that we call.
type library struct {
	establish, release, list, wait, cancel                uintptr
	connect, disconnect, status, transmit, control, begin uintptr
}

// loaded stays nil after a failure, so that a library installed later is found.
var loaded atomic.Pointer[library]

func load() (*library, error) {
	if lib := loaded.Load(); lib != nil {
		return lib, nil
	}
	lookup, err := openLibrary()
	if err != nil {
		return nil, err
	}
	lib := &library{}
	for name, address := range map[string]*uintptr{
		"SCardEstablishContext": &lib.establish, "SCardReleaseContext": &lib.release, "SCardCancel": &lib.cancel,
		"SCardListReaders" + textSuffix: &lib.list, "SCardGetStatusChange" + textSuffix: &lib.wait,
		"SCardConnect" + textSuffix: &lib.connect, "SCardStatus" + textSuffix: &lib.status,
		"SCardDisconnect": &lib.disconnect, "SCardTransmit": &lib.transmit, controlFunction: &lib.control,
		"SCardBeginTransaction": &lib.begin,
	} {
		if *address, err = lookup(name); err != nil {
			return nil, errors.Join(ErrNoLibrary, err)
		}
	}
	loaded.Store(lib)
	return lib, nil
}

func result(code uintptr) error {
	if uint32(code) == 0 {
		return nil
	}
	return Error(code)
}

type nativeSystem struct{}

func (nativeSystem) Stack() Stack { return nativeStack }

func (nativeSystem) Establish() (Context, error) {
	lib, err := load()
	if err != nil {
		return nil, err
	}
	const systemScope = 2
	ctx := &nativeContext{lib: lib}
	if err := call(lib.establish, systemScope, 0, 0, uintptr(unsafe.Pointer(&ctx.handle))); err != nil {
		return nil, err
	}
	return ctx, nil
}

type nativeContext struct {
	lib    *library
	handle handle
	// reply serves all the connections of this context, which take turns.
	reply [longestReply]byte
}

func (c *nativeContext) Release() error { return call(c.lib.release, uintptr(c.handle)) }

func (c *nativeContext) Cancel() error { return call(c.lib.cancel, uintptr(c.handle)) }

// Readers asks once with room to spare: between a call for the size and one for the names, the list can grow.
func (c *nativeContext) Readers() ([]string, error) {
	for size := 1024; ; size *= 4 {
		names := make([]char, size)
		length := dword(size)
		err := call(c.lib.list, uintptr(c.handle), 0, uintptr(unsafe.Pointer(&names[0])), uintptr(unsafe.Pointer(&length)))
		switch {
		case errors.Is(err, ErrShortBuffer) && size < 1<<20:
			continue
		case errors.Is(err, ErrNoReaders):
			return nil, nil
		case err != nil:
			return nil, err
		}
		return strings.FieldsFunc(decodeText(names[:min(int(length), size)]), func(r rune) bool { return r == 0 }), nil
	}
}

// stateHeader is the start of SCARD_READERSTATE. The ATR follows at atrOffset, and the next one at stateSize.
type stateHeader struct {
	name, userData          uintptr
	known, state, atrLength dword
}

const atrOffset = int(unsafe.Offsetof(stateHeader{}.atrLength) + unsafe.Sizeof(dword(0)))

// bytes views the header without its padding. Go has no packed structs, and macOS needs one.
func (h *stateHeader) bytes() []byte { return unsafe.Slice((*byte)(unsafe.Pointer(h)), atrOffset) }

func (c *nativeContext) Wait(timeout time.Duration, readers []ReaderState) error {
	var names runtime.Pinner
	defer names.Unpin()
	states := make([]byte, len(readers)*stateSize+1)
	for i, reader := range readers {
		name := &encodeText(reader.Name)[0]
		names.Pin(name)
		header := stateHeader{name: uintptr(unsafe.Pointer(name)), known: dword(reader.Known)}
		copy(states[i*stateSize:], header.bytes())
	}
	err := call(c.lib.wait, uintptr(c.handle), uintptr(timeout.Milliseconds()), uintptr(unsafe.Pointer(&states[0])),
		uintptr(len(readers)))
	for i := range readers {
		var header stateHeader
		state := states[i*stateSize:][:stateSize]
		copy(header.bytes(), state)
		readers[i].State = State(header.state)
		readers[i].ATR = state[atrOffset:][:min(header.atrLength, longestATR)]
	}
	return err
}

func (c *nativeContext) Connect(reader string, mode ShareMode) (Conn, error) {
	protocols := uintptr(mode.Protocols(nativeStack))
	conn := &nativeConn{lib: c.lib, reply: &c.reply}
	err := call(c.lib.connect, uintptr(c.handle), uintptr(unsafe.Pointer(&encodeText(reader)[0])), uintptr(mode),
		protocols,
		uintptr(unsafe.Pointer(&conn.handle)), uintptr(unsafe.Pointer(&conn.protocol)))
	if err != nil {
		return nil, err
	}
	return conn, nil
}

const (
	longestATR   = 33
	longestReply = 4096 + 2
)

type nativeConn struct {
	lib      *library
	handle   handle
	protocol dword
	reply    *[longestReply]byte
}

// Close also ends a transaction.
func (c *nativeConn) Close() error { return call(c.lib.disconnect, uintptr(c.handle), 0) }

func (c *nativeConn) CloseAndReset() error { return call(c.lib.disconnect, uintptr(c.handle), 1) }

func (c *nativeConn) Begin() error { return call(c.lib.begin, uintptr(c.handle)) }

func (c *nativeConn) ATR() ([]byte, error) {
	var name [512]char
	var state, protocol dword
	nameLength := dword(len(name))
	length := dword(longestATR)
	err := call(c.lib.status, uintptr(c.handle), uintptr(unsafe.Pointer(&name[0])), uintptr(unsafe.Pointer(&nameLength)),
		uintptr(unsafe.Pointer(&state)), uintptr(unsafe.Pointer(&protocol)), uintptr(unsafe.Pointer(&c.reply[0])),
		uintptr(unsafe.Pointer(&length)))
	return c.answer(length, err)
}

func (c *nativeConn) Transmit(apdu []byte) ([]byte, error) {
	request := [2]dword{c.protocol, 2 * dword(unsafe.Sizeof(dword(0)))}
	length := dword(longestReply)
	err := call(c.lib.transmit, uintptr(c.handle), uintptr(unsafe.Pointer(&request)),
		uintptr(unsafe.Pointer(unsafe.SliceData(apdu))),
		uintptr(len(apdu)), 0, uintptr(unsafe.Pointer(&c.reply[0])), uintptr(unsafe.Pointer(&length)))
	return c.answer(length, err)
}

func (c *nativeConn) Control(code uint32, data []byte) ([]byte, error) {
	var length dword
	err := call(c.lib.control, uintptr(c.handle), uintptr(code), uintptr(unsafe.Pointer(unsafe.SliceData(data))),
		uintptr(len(data)),
		uintptr(unsafe.Pointer(&c.reply[0])), longestReply, uintptr(unsafe.Pointer(&length)))
	return c.answer(length, err)
}

func (c *nativeConn) answer(length dword, err error) ([]byte, error) {
	if err == nil && length > longestReply {
		err = ErrShortBuffer
	}
	if err != nil {
		return nil, err
	}
	return bytes.Clone(c.reply[:length]), nil
}
