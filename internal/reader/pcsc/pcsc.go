// Package pcsc is a small binding to the system's PC/SC library, loaded when first needed and without cgo.
package pcsc

import (
	"errors"
	"time"
)

// Stack is a family of PC/SC implementations. They differ in control codes and in how readers are named.
type Stack string

// The stacks of Linux, Windows and macOS.
const (
	PCSCLite Stack = "pcsc-lite"
	WinSCard Stack = "winscard"
	MacOS    Stack = "macos"
)

// System is a PC/SC service: the machine's own, or a simulated one.
type System interface {
	Stack() Stack
	Establish() (Context, error)
}

// Context is a PC/SC context (SCARDCONTEXT). It belongs to one goroutine, since a call that blocks holds its lock; only
// Cancel may come from another.
type Context interface {
	// Readers lists the readers' names (SCardListReaders). Where there are none, that is no error.
	Readers() ([]string, error)
	// Wait blocks until a reader's state differs from its Known one, or fails with ErrTimeout (SCardGetStatusChange). It
	// fills in State and ATR.
	Wait(timeout time.Duration, readers []ReaderState) error
	// Cancel ends a Wait that is running, and does nothing otherwise.
	Cancel() error
	Connect(reader string, mode ShareMode) (Conn, error)
	Release() error
}

// Conn is a connection to a card, or in Direct mode to the reader itself. It belongs to the goroutine of its Context.
type Conn interface {
	ATR() ([]byte, error)
	Transmit(apdu []byte) ([]byte, error)
	Control(code uint32, data []byte) ([]byte, error)
	// Begin starts a transaction, which keeps other programs from the card until Close.
	Begin() error
	// Close disconnects, and leaves the card powered.
	Close() error
	// CloseAndReset disconnects, and has the reader activate the card anew.
	CloseAndReset() error
}

// ShareMode says whether a connection is to a card, alone or shared, or to the reader itself.
type ShareMode uint32

// The modes have PC/SC's own values.
const (
	Exclusive ShareMode = 1
	Shared    ShareMode = 2
	Direct    ShareMode = 3
)

// Protocols returns the set that a connection asks for. Windows and pcsc-lite want none for the reader itself, and
// Apple's library refuses that.
func (m ShareMode) Protocols(stack Stack) uint32 {
	const t0, t1 = 1, 2
	if m == Direct && stack != MacOS {
		return 0
	}
	return t0 | t1
}

// PlugEvents is the name of a made-up reader whose state changes when readers come and go.
const PlugEvents = `\\?PnP?\Notification`

// State is a reader's flags, with a count of its card events in the top 16 bits. The zero State knows nothing.
type State uint32

// The flags have PC/SC's own values.
const (
	Ignore      State = 0x0001
	Changed     State = 0x0002
	Unknown     State = 0x0004
	Unavailable State = 0x0008
	Empty       State = 0x0010
	Present     State = 0x0020
)

// Gone reports whether the reader has been unplugged.
func (s State) Gone() bool { return s&(Unknown|Ignore) != 0 }

// Available reports whether the state says if a card is there. A reader that is not available may well be plugged in:
// Windows appears to report Unavailable while any program, this one included, has a Direct connection to it.
func (s State) Available() bool { return s&(Present|Empty) != 0 && s&Unavailable == 0 && !s.Gone() }

// Events counts arrivals and removals. It wraps, and stays zero on macOS.
func (s State) Events() uint16 { return uint16(s >> 16) }

// ReaderState is one reader in a Wait.
type ReaderState struct {
	Name  string
	Known State
	State State
	ATR   []byte
}

// Acknowledge prepares the next Wait, which then blocks until the state changes again.
func (r *ReaderState) Acknowledge() {
	// Passed back, Ignore would hide the reader for good.
	r.Known = r.State &^ (Changed | Ignore)
}

// CheckLibrary fails where the system's library is missing, which is the one fault that waiting would not mend.
func CheckLibrary(system System) error {
	ctx, err := system.Establish()
	if err == nil {
		_ = ctx.Release() // it was only a test
	}
	if errors.Is(err, ErrNoLibrary) {
		return err
	}
	return nil
}
