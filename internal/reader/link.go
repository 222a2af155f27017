package reader

import (
	"bytes"
	"cmp"
	"errors"
	"slices"

	"utrust-agent/internal/card/apdu"
	"utrust-agent/internal/reader/pcsc"
	"utrust-agent/internal/refusal"
)

// ErrEscapesOff says that the driver blocks reader commands.
var ErrEscapesOff = errors.New("the driver blocks reader commands (escapes)")

// EscapeCure says how to allow escape commands on a PC/SC stack.
func EscapeCure(stack pcsc.Stack) string {
	switch stack {
	case pcsc.WinSCard:
		return "the service allows them by itself, unless enable_escapes is off; " +
			"or run `utrust-agent doctor --fix` as an administrator"
	case pcsc.MacOS:
		return "install the CCID driver from the reader's vendor, run " +
			"`sudo defaults write /Library/Preferences/com.apple.security.smartcard useIFDCCID -bool yes`, " +
			"and plug the reader in again"
	default:
		return "run `sudo utrust-agent doctor --fix`, which sets bit 0x01 of ifdDriverOptions in libccid's Info.plist"
	}
}

// Link is a connection to one slot: to the card in it, or to the reader itself.
type Link struct {
	Identity
	conn    pcsc.Conn
	stack   pcsc.Stack
	hasCard bool
	// inTransaction is set once reading takes more than the UID, and must be shown to have come from one card.
	inTransaction bool
}

// Connect opens a link. In pcsc.Direct mode it needs no card, and carries only escapes.
func Connect(ctx pcsc.Context, stack pcsc.Stack, id Identity, mode pcsc.ShareMode) (*Link, error) {
	// On Windows a direct connection hides the reader from every program, and is refused while Windows itself talks to
	// a new card. Escapes also go through a connection to that card, which does neither.
	if mode == pcsc.Direct && stack == pcsc.WinSCard {
		if conn, err := ctx.Connect(id.Name, pcsc.Shared); err == nil {
			return &Link{Identity: id, conn: conn, stack: stack}, nil
		}
	}
	conn, err := ctx.Connect(id.Name, mode)
	if err != nil {
		return nil, err
	}
	return &Link{Identity: id, conn: conn, stack: stack, hasCard: mode != pcsc.Direct}, nil
}

// Close ends the link. Nothing can be done about a failure, which usually means that the reader has gone.
func (l *Link) Close() { _ = l.conn.Close() }

// CloseAndReset ends the link, and has the reader activate the card anew.
func (l *Link) CloseAndReset() { _ = l.conn.CloseAndReset() }

// Exclusive reports whether the link keeps other programs from the card.
func (l *Link) Exclusive() bool { return l.inTransaction }

// ATR returns the ATR of the card that the link is bound to.
func (l *Link) ATR() ([]byte, error) { return l.conn.ATR() }

// Exchange sends an APDU and splits the answer, whatever its status.
func (l *Link) Exchange(command []byte) ([]byte, apdu.StatusWord, error) {
	return apdu.Exchange(l.conn, command)
}

var genericEscape = []byte{0xFF, 0x70, 0x04, 0xE6}

// Escape sends a command to the reader itself: by the driver where it allows that, and else through the card.
func (l *Link) Escape(escape ...byte) ([]byte, error) {
	switch {
	case l.Escapes && l.stack == pcsc.WinSCard:
		return l.conn.Control(0x003136B0, escape)
	case l.Escapes:
		return l.conn.Control(cmp.Or(l.escapeCode, 0x42000001), escape)
	case !l.hasCard || !l.Model.Has(Common):
		return nil, refusal.Wrap(refusal.EscapesBlocked, ErrEscapesOff, EscapeCure(l.stack))
	case bytes.HasPrefix(escape, genericEscape):
		return l.conn.Transmit(escape)
	}
	return apdu.Send(l.conn, apdu.Pseudo(0xCC, 0, 0, escape...))
}

// Raw sends any command, to any reader. The status is zero for an escape that has none.
func (l *Link) Raw(command []byte, isEscape bool) ([]byte, apdu.StatusWord, error) {
	if !isEscape {
		return l.Exchange(command)
	}
	// Another maker's reader was never probed, and may well take its own escapes.
	l.Escapes = l.Escapes || !l.Model.Has(Common)
	reply, err := l.Escape(command...)
	if errors.Is(err, pcsc.ErrNotTransacted) {
		err = errors.New("the reader or its driver refused the escape: " +
			"check it against the manual, and that `utrust-agent readers` shows escapes on")
	}
	if end := len(reply) - 2; end >= 0 && bytes.HasPrefix(command, genericEscape) && (end == 0 || reply[end] == 0x90) {
		return reply[:end], apdu.StatusWord(reply[end])<<8 | apdu.StatusWord(reply[end+1]), err
	}
	return reply, 0, err
}

// ask sends an escape whose answer has a known length.
func (l *Link) ask(length int, escape ...byte) ([]byte, error) {
	reply, err := l.Escape(escape...)
	// The manuals describe a generic escape's answer both with and without a status.
	if err == nil && bytes.HasPrefix(escape, genericEscape) {
		if len(reply) == 2 && reply[0] != 0x90 {
			return nil, apdu.StatusWord(reply[0])<<8 | apdu.StatusWord(reply[1])
		}
		reply = bytes.TrimSuffix(reply, []byte{0x90, 0x00})
	}
	if err == nil && length != anyLength && len(reply) != length {
		return nil, apdu.WrongLength(len(reply))
	}
	return reply, err
}

const anyLength = -1

// sendEscape sends an escape whose answer says nothing.
func (l *Link) sendEscape(escape ...byte) error {
	_, err := l.ask(anyLength, escape...)
	return err
}

func generic(body ...byte) []byte {
	return apdu.WithLe(slices.Concat(genericEscape, []byte{byte(len(body))}, body))
}
