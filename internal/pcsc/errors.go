package pcsc

import (
	"errors"
	"fmt"
	"slices"
)

// ErrNoLibrary says that the PC/SC library could not be loaded.
var ErrNoLibrary = errors.New("the PC/SC library is missing")

// Error is a PC/SC result code.
type Error uint32

// The codes that callers act on.
const (
	ErrNoEscapes         Error = 0x00000001 // Win32's "incorrect function", from a driver that blocks escapes
	ErrCancelled         Error = 0x80100002
	ErrInvalidHandle     Error = 0x80100003
	ErrShortBuffer       Error = 0x80100008
	ErrUnknownReader     Error = 0x80100009
	ErrTimeout           Error = 0x8010000A
	ErrSharing           Error = 0x8010000B
	ErrNoCard            Error = 0x8010000C
	ErrProtocol          Error = 0x8010000F
	ErrComm              Error = 0x80100013
	ErrNotTransacted     Error = 0x80100016
	ErrReaderUnavailable Error = 0x80100017
	ErrShutdown          Error = 0x80100018
	ErrNoService         Error = 0x8010001D
	ErrServiceStopped    Error = 0x8010001E
	ErrNoReaders         Error = 0x8010002E
	ErrUnresponsive      Error = 0x80100066
	ErrUnpowered         Error = 0x80100067
	ErrReset             Error = 0x80100068
	ErrRemoved           Error = 0x80100069
	ErrRefused           Error = 0x8010006A
)

const tapAgain = "hold the card still on the reader for a moment"

var errorTexts = map[Error]string{
	ErrNoEscapes:         "the driver does not pass reader commands on: run `utrust-agent doctor`",
	ErrCancelled:         "the wait was cancelled",
	ErrInvalidHandle:     "the connection to the smart card service was lost: try again",
	ErrShortBuffer:       "the reader's answer is too long: " + tapAgain,
	ErrUnknownReader:     "the reader is gone: plug it in again",
	ErrTimeout:           "the reader did not answer in time: plug it in again",
	ErrSharing:           "another program holds the card: close that program",
	ErrNoCard:            "the card left before it was read: " + tapAgain,
	ErrProtocol:          "the card and the reader found no common protocol: " + tapAgain,
	ErrComm:              "the connection to the smart card service broke: try again",
	ErrNotTransacted:     "the reader did not complete the command: try again",
	ErrReaderUnavailable: "the reader is gone: plug it in again",
	ErrShutdown:          "the smart card service is shutting down: " + serviceCure,
	ErrNoService:         "the smart card service is not running: " + serviceCure,
	ErrServiceStopped:    "the smart card service has stopped: " + serviceCure,
	ErrNoReaders:         "no reader is connected: plug one in",
	ErrUnresponsive:      "the card does not answer: " + tapAgain,
	ErrUnpowered:         "the card lost power: " + tapAgain,
	ErrReset:             "another program reset the card: tap it again",
	ErrRemoved:           "the card left before it was read: " + tapAgain,
	ErrRefused:           "the smart card service refuses this user (polkit): run `sudo utrust-agent doctor --fix`, or log in at the console",
}

func (e Error) Error() string {
	if text, known := errorTexts[e]; known {
		return text
	}
	return fmt.Sprintf("PC/SC error 0x%08X: plug the reader in again, and run `utrust-agent doctor`", uint32(e))
}

// CardLeft reports whether err says that the card is no longer there.
func CardLeft(err error) bool { return errors.Is(err, ErrNoCard) || errors.Is(err, ErrRemoved) }

// ContextLost reports whether err says that the context is dead for good, and a new one is needed.
func ContextLost(err error) bool {
	code, _ := errors.AsType[Error](err)
	// pcsc-lite reports a connection that was reset as a refusal.
	return slices.Contains([]Error{ErrInvalidHandle, ErrComm, ErrShutdown, ErrNoService, ErrServiceStopped, ErrRefused}, code)
}
