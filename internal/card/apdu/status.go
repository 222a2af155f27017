package apdu

import (
	"errors"
	"fmt"
)

// StatusWord is the two bytes that end an answer. Any but OK is an error.
type StatusWord uint16

// OK is the status of success.
const OK StatusWord = 0x9000

var statusTexts = map[StatusWord]string{
	OK:     "success",
	0x6282: "the data ended early, or is not available",
	0x6300: "failed, with no reason given; often a wrong key, or a card that moved",
	0x6301: "stopped by an earlier failure",
	0x6400: "the reader did not respond",
	0x6401: "the card did not respond",
	0x6581: "memory failure",
	0x6700: "wrong length",
	0x6800: "wrong class byte",
	0x6982: "access refused",
	0x6985: "the conditions of use are not met",
	0x6986: "not allowed; no file is selected",
	0x6A80: "wrong value in the data",
	0x6A81: "function not supported",
	0x6A82: "no such application, file or block",
	0x6A86: "wrong P1 or P2",
	0x6A88: "the data was not found",
	0x6B00: "wrong P1 or P2",
	0x6D00: "unknown instruction",
	0x6E00: "class not supported",
	0x6F00: "unknown command, or failed without a diagnosis",
	0x9100: "success (DESFire)",
	0x91AF: "more data follows (DESFire)",
}

// Meaning explains the status in words.
func (s StatusWord) Meaning() string {
	switch text, known := statusTexts[s]; {
	case known:
		return text
	case s>>8 == 0x61:
		return "success; more data waits for GET RESPONSE"
	case s>>8 == 0x6C:
		return fmt.Sprintf("wrong Le; send it again with %02X", byte(s))
	}
	return "not a status that the reader's manuals list; see the card's documentation"
}

// Succeeded reports whether the command was carried out.
func (s StatusWord) Succeeded() bool { return s == OK || s == 0x9100 || s == 0x91AF || s>>8 == 0x61 }

func (s StatusWord) Error() string { return fmt.Sprintf("status %04X (%s)", uint16(s), s.Meaning()) }

// IsUnsupported reports whether the reader said that it has no such function.
func IsUnsupported(err error) bool {
	status, _ := errors.AsType[StatusWord](err)
	return status == 0x6A81 || status == 0x6D00 || status == 0x6E00
}

// WrongLength is the error for an answer that has n bytes, and should not.
func WrongLength(n int) error {
	return fmt.Errorf("an answer of %d bytes, which is not the length due", n)
}
