package pcsc

import (
	"errors"
	"fmt"
	"slices"

	"utrust-agent/internal/refusal"
)

// ErrNoLibrary says that the PC/SC library could not be loaded.
var ErrNoLibrary = errors.New("the PC/SC library is missing")

// Error is a PC/SC result code.
type Error uint32

// The codes that callers act on.
const (
	ErrNoEscapes         Error = 0x00000001 // Win32's "incorrect function", from a driver that blocks escapes
	ErrWin32Handle       Error = 0x00000006 // Win32's "invalid handle", from a context whose service has restarted
	ErrBrokenPipe        Error = 0x0000006D // Win32's, from a remote session that does not pass smart cards on
	ErrCancelled         Error = 0x80100002
	ErrInvalidHandle     Error = 0x80100003
	ErrShortBuffer       Error = 0x80100008
	ErrUnknownReader     Error = 0x80100009
	ErrTimeout           Error = 0x8010000A
	ErrSharing           Error = 0x8010000B
	ErrNoCard            Error = 0x8010000C
	ErrProtocol          Error = 0x8010000F
	ErrNotReady          Error = 0x80100010
	ErrInvalidValue      Error = 0x80100011
	ErrSystemCancelled   Error = 0x80100012
	ErrComm              Error = 0x80100013
	ErrNotTransacted     Error = 0x80100016
	ErrReaderUnavailable Error = 0x80100017
	ErrShutdown          Error = 0x80100018
	ErrNoService         Error = 0x8010001D
	ErrServiceStopped    Error = 0x8010001E
	ErrNoReaders         Error = 0x8010002E
	ErrServerBusy        Error = 0x80100031
	ErrUnsupportedCard   Error = 0x80100065
	ErrUnresponsive      Error = 0x80100066
	ErrUnpowered         Error = 0x80100067
	ErrReset             Error = 0x80100068
	ErrRemoved           Error = 0x80100069
	ErrRefused           Error = 0x8010006A
)

const (
	holdStill = "hold the card still on the reader for a moment"
	replug    = "plug it in again"
)

var refusals = map[Error]error{
	ErrNoEscapes: refusal.New(refusal.EscapesBlocked, "the driver does not pass reader commands on",
		"run `utrust-agent doctor`"),
	ErrCancelled: refusal.New(refusal.ReadFailed, "the wait was cancelled", "try again"),
	ErrInvalidHandle: refusal.New(refusal.NoCardService, "the connection to the smart card service was lost",
		"try again"),
	ErrWin32Handle: refusal.New(refusal.NoCardService, "the connection to the smart card service was lost",
		"try again"),
	ErrBrokenPipe: refusal.New(refusal.NoCardService, "this remote session does not pass smart cards on",
		"tick Smart cards in its client"),
	ErrSystemCancelled: refusal.New(refusal.NoCardService, "the system is logging off or shutting down",
		"try again once it is back"),
	ErrServerBusy: refusal.New(refusal.NoCardService, "the smart card service is too busy", "try again"),
	ErrNotReady:   refusal.New(refusal.ReadFailed, "the reader could not connect to the card", holdStill),
	ErrUnsupportedCard: refusal.New(refusal.ReadFailed, "the reader's driver rejects the card's ATR",
		"tap again, or use another card"),
	ErrShortBuffer:   refusal.New(refusal.ReadFailed, "the reader's answer is too long", holdStill),
	ErrUnknownReader: refusal.New(refusal.NoReader, "the reader is gone", replug),
	ErrTimeout:       refusal.New(refusal.ReaderSlow, "the reader did not answer in time", replug),
	ErrSharing:       refusal.New(refusal.ReaderBusy, "another program holds the card", "close that program"),
	ErrNoCard:        refusal.New(refusal.CardLeft, "the card left before it was read", holdStill),
	ErrProtocol:      refusal.New(refusal.ReadFailed, "the card and the reader found no common protocol", holdStill),
	ErrComm: refusal.New(refusal.NoCardService, "the connection to the smart card service broke",
		"try again"),
	ErrNotTransacted:     refusal.New(refusal.ReadFailed, "the reader did not complete the command", "try again"),
	ErrReaderUnavailable: refusal.New(refusal.NoReader, "the reader is gone", replug),
	ErrShutdown:          refusal.New(refusal.NoCardService, "the smart card service is shutting down", serviceCure),
	ErrNoService:         refusal.New(refusal.NoCardService, "the smart card service is not running", serviceCure),
	ErrServiceStopped:    refusal.New(refusal.NoCardService, "the smart card service has stopped", serviceCure),
	ErrNoReaders:         refusal.New(refusal.NoReader, "", "plug one in"),
	ErrUnresponsive:      refusal.New(refusal.ReadFailed, "the card does not answer", holdStill),
	ErrUnpowered:         refusal.New(refusal.ReadFailed, "the card lost power", holdStill),
	ErrReset:             refusal.New(refusal.ReaderBusy, "another program reset the card", "tap it again"),
	ErrRemoved:           refusal.New(refusal.CardLeft, "the card left before it was read", holdStill),
	ErrRefused: refusal.New(refusal.ReaderForbidden, "the smart card service refuses this user (polkit)",
		"run `sudo utrust-agent doctor --fix`, or log in at the console"),
}

func (e Error) Error() string { return e.Unwrap().Error() }

// Unwrap returns the refusal that the result code stands for.
func (e Error) Unwrap() error {
	if known, found := refusals[e]; found {
		return known
	}
	return refusal.New(refusal.ReadFailed, fmt.Sprintf("PC/SC error 0x%08X", uint32(e)),
		"plug the reader in again, and run `utrust-agent doctor`")
}

// CardLeft reports whether err says that the card is no longer there.
func CardLeft(err error) bool { return errors.Is(err, ErrNoCard) || errors.Is(err, ErrRemoved) }

// ContextLost reports whether err says that the context is dead for good, and a new one is needed.
func ContextLost(err error) bool {
	code, _ := errors.AsType[Error](err)
	// pcsc-lite reports a connection that was reset as a refusal.
	return slices.Contains([]Error{
		ErrInvalidHandle, ErrWin32Handle, ErrBrokenPipe, ErrComm, ErrSystemCancelled, ErrShutdown, ErrNoService,
		ErrServiceStopped, ErrRefused,
	}, code)
}

// ReaderGone reports whether err says that the reader, or the service that had it, is no longer there.
func ReaderGone(err error) bool {
	return ContextLost(err) || errors.Is(err, ErrUnknownReader) || errors.Is(err, ErrReaderUnavailable)
}

// Interrupted reports whether another program, or a card's coming or going, got in the way. A new connection may work.
func Interrupted(err error) bool {
	return CardLeft(err) || errors.Is(err, ErrSharing) || errors.Is(err, ErrReset) || errors.Is(err, ErrUnpowered)
}
