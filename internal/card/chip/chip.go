// Package chip sends the commands that read and write cards, with a file for each family of cards. It needs only an
// APDU channel and the reader's dialect, so it can be tested against a recording.
package chip

import (
	"bytes"
	"crypto/rand"
	"fmt"
	"io"

	"utrust-agent/internal/card"
	"utrust-agent/internal/card/apdu"
	"utrust-agent/internal/refusal"
)

// Commands is a set of groups of card commands.
type Commands uint32

// The groups follow the chapters of the vendors' manuals.
const (
	// UTrust is what every uTrust has: the MIFARE, FeliCa and Type 1 commands.
	UTrust Commands = 1 << iota
	IClassPACS
	LFDecode
	// Vicinity is the ISO 15693 commands under FF FC.
	Vicinity
	// MydMove is the my-d move commands under FF FD.
	MydMove
	SecureKeys
	OmnikeyPACS
	// KeysByType is storing a MIFARE Classic key under its type, as every uTrust and SCM's older readers do.
	KeysByType
)

// Dialect is the card commands that a reader has beyond those of PC/SC.
type Dialect struct {
	// Model names the reader in messages.
	Model    string
	Commands Commands
}

func (d Dialect) has(commands Commands) bool { return d.Commands&commands == commands }

// Lacks returns the error for a function that this reader has no command for.
func (d Dialect) Lacks(what string) error {
	return refusal.New(refusal.ReaderLacksCommand, fmt.Sprintf("this reader (%s) has no command for %s", d.Model, what),
		"see docs/readers.md for the models that do")
}

// Chip sends commands to one card, for as long as it stays on the reader.
type Chip struct {
	channel apdu.Channel
	dialect Dialect
	atr     []byte
	kinds   card.Kinds
	// uid is the first that was read. A FeliCa's later answers must name the same card.
	uid []byte
	// inOtherSystem is set while a FeliCa answers as another system than its first, and so with another IDm.
	inOtherSystem bool
	// loaded is the MIFARE Classic key that the reader has been given.
	loaded loadedKey
	// selected is the application that the card is known to be in, with no session.
	selected card.Application
	// random gives the challenges.
	random  io.Reader
	backoff *Backoff
}

// New returns a Chip for the card that gave this ATR. It sends nothing.
func New(channel apdu.Channel, dialect Dialect, atr []byte) *Chip {
	return &Chip{
		channel: channel, dialect: dialect, atr: bytes.Clone(atr), kinds: card.KindsFromATR(atr), random: rand.Reader,
		backoff: &Backoff{},
	}
}

// SetDialect replaces the dialect, for a reader whose model is known only once it has read a UID.
func (c *Chip) SetDialect(dialect Dialect) { c.dialect = dialect }

// ReadUID asks the reader for the card's UID. Read it before anything else.
func (c *Chip) ReadUID() ([]byte, error) {
	raw, err := c.send(0xFF, 0xCA, 0x00, 0x00, 0x00)
	if err != nil {
		return nil, err
	}
	// An SCL3711 gives 12 bytes for a FeliCa. Its manual does not say where the IDm is in those, but does for the ATR.
	if idm := card.IDmInATR(c.atr); idm != nil && len(raw) == 12 && bytes.Contains(raw, idm) {
		raw = idm
	}
	if c.uid == nil {
		c.uid = raw
	}
	return raw, c.kinds.CheckUID(raw)
}

// send returns the answer to a command that succeeds.
func (c *Chip) send(command ...byte) ([]byte, error) { return apdu.Send(c.channel, command) }

// do sends a command whose answer is only a status.
func (c *Chip) do(command ...byte) error {
	_, err := c.send(command...)
	return err
}

// fetch sends a command whose answer has a known length.
func (c *Chip) fetch(length int, command ...byte) ([]byte, error) {
	data, err := c.send(command...)
	if err == nil && len(data) != length {
		return nil, apdu.WrongLength(len(data))
	}
	return data, err
}

// require refuses a command that the reader does not have.
func (c *Chip) require(commands Commands, what string) error {
	if c.dialect.has(commands) {
		return nil
	}
	return c.dialect.Lacks(what)
}
