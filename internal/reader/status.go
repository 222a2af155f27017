package reader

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

// isUnsupported reports whether the reader said that it has no such function.
func isUnsupported(err error) bool {
	status, _ := errors.AsType[StatusWord](err)
	return status == 0x6A81 || status == 0x6D00 || status == 0x6E00
}

func errLength(n int) error {
	return fmt.Errorf("an answer of %d bytes, which is not the length due", n)
}

// finalError is a failure that another try would only repeat, or with a password make worse.
type finalError struct{ error }

func (e finalError) Unwrap() error { return e.error }

// final marks an error that carries its own next step.
func final(format string, arguments ...any) error {
	return finalError{fmt.Errorf(format, arguments...)}
}

// IsFinal reports whether reading the same card again is pointless.
func IsFinal(err error) bool {
	_, is := errors.AsType[finalError](err)
	return is
}

// finalIfRefused explains a card's own refusal, and passes on a failure to reach the card.
func finalIfRefused(err error, what, next string) error {
	if _, refused := errors.AsType[StatusWord](err); refused {
		return final("%s, %w: %s", what, err, next)
	}
	return err
}
