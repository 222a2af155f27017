// Package desfire authenticates to MIFARE DESFire cards on the host, and reads their files. It has no command that
// writes.
package desfire

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"

	"utrust-agent/internal/card"
	"utrust-agent/internal/card/apdu"
	"utrust-agent/internal/refusal"
)

// The card's commands.
const (
	selectApplication = 0x5A
	getApplicationIDs = 0x6A
	readData          = 0xBD
	getCardUID        = 0x51
	moreFrames        = 0xAF
)

// The card's statuses, as they come wrapped.
const (
	done          apdu.StatusWord = 0x9100
	moreToCome    apdu.StatusWord = 0x91AF
	NoApplication apdu.StatusWord = 0x91A0
)

// Bounds on an answer, so that a card cannot keep the reader busy for ever. A frame carries at least 48 bytes.
const longestAnswer, mostFrames = card.MaxReadLength + 32, 128

// Session is the host's side of a connection to one DESFire. Call Select first.
type Session struct {
	Channel apdu.Channel
	// Random gives the host's challenges.
	Random io.Reader

	// secure is nil until a key has been proved.
	secure messaging
}

// messaging is the secure messaging that protects commands and responses after authentication.
type messaging interface {
	// seal returns the data to send with a command.
	seal(command byte, data []byte, protection card.Protection) []byte
	// open returns an answer's content, or nil where it does not hold. A length of zero is not known.
	open(answer []byte, protection card.Protection, length int) []byte
}

var errMalformed = refusal.New(refusal.ProofFailed, "the card's answer fails its MAC, checksum or padding",
	"tap again; if it stays, check that protection in the rule is the file's own")

// frame sends one frame. It takes only the statuses of success.
func (d *Session) frame(command byte, data []byte) (answer []byte, more bool, _ error) {
	wrapped := []byte{0x90, command, 0x00, 0x00}
	if len(data) > 0 {
		wrapped = append(append(wrapped, byte(len(data))), data...)
	}
	answer, status, err := apdu.Exchange(d.Channel, apdu.WithLe(wrapped))
	if err == nil && status != done && status != moreToCome {
		err = status
	}
	return answer, status == moreToCome, err
}

// gather joins the frames. Where nothing else will show that an answer is whole, it takes no empty frame for its end,
// since a stray status looks so.
func (d *Session) gather(command byte, data []byte, unchecked bool) (answer []byte, _ error) {
	for range mostFrames {
		part, more, err := d.frame(command, data)
		if err == nil && unchecked && command == moreFrames && len(part) == 0 {
			return nil, apdu.WrongLength(0)
		}
		answer = append(answer, part...)
		if err != nil || (!more && len(answer) <= longestAnswer) {
			return answer, err
		}
		if len(answer) > longestAnswer {
			break
		}
		command = moreFrames
		data = nil
	}
	return nil, refusal.New(refusal.OutOfRange,
		fmt.Sprintf("the card's answer does not end within %d bytes", card.MaxReadLength), "give the rule a length")
}

// exchange sends a command, and returns its answer as it came.
func (d *Session) exchange(command byte, data []byte, protection card.Protection, length int) ([]byte, error) {
	if d.secure == nil && protection != card.Plain {
		return nil, errors.New("no key has been proved")
	}
	if d.secure != nil {
		data = d.secure.seal(command, data, protection)
	}
	answer, err := d.gather(command, data, protection == card.Plain && length == 0)
	return answer, explain(err)
}

// ask returns the content of the answer to a command. A length of zero is not known.
func (d *Session) ask(command byte, data []byte, protection card.Protection, length int) ([]byte, error) {
	content, err := d.exchange(command, data, protection, length)
	if err != nil {
		return nil, err
	}
	if d.secure != nil {
		content = d.secure.open(content, protection, length)
		if content == nil {
			return nil, errMalformed
		}
	}
	if length != 0 && len(content) != length {
		return nil, refusal.New(refusal.BadContent, fmt.Sprintf("the card gave %d bytes for %d", len(content), length),
			"tap again; if it stays, check that protection in the rule is the file's own")
	}
	return content, nil
}

// explain turns the card's error status into a refusal. Any other failure may be transient, and stays as it is.
func explain(err error) error {
	status, _ := errors.AsType[apdu.StatusWord](err)
	if status>>8 != done>>8 {
		return err
	}
	switch byte(status) {
	case 0xAE, 0x9D:
		return refusal.New(refusal.KeyRejected, "the card does not let this key read the file",
			"check key_number, and that the file needs no other key")
	case 0xF0:
		return refusal.New(refusal.OutOfRange, "the application has no such file", "check file in the rule")
	case 0xBE:
		return refusal.New(refusal.OutOfRange, "the file is shorter than the rule reads", "check offset and length")
	}
	return refusal.New(refusal.CardDeclined, fmt.Sprintf("the card answered with status %02X", byte(status)),
		"check cipher and protection in the rule")
}

func threeBytes(n int) []byte { return []byte{byte(n), byte(n >> 8), byte(n >> 16)} }

// Select opens an application, and ends any session. Its failure is the bare status.
func (d *Session) Select(application card.Application) error {
	d.secure = nil
	sent := slices.Clone(application)
	slices.Reverse(sent)
	answer, more, err := d.frame(selectApplication, sent)
	if err == nil && (more || len(answer) > 0) {
		return apdu.WrongLength(len(answer))
	}
	return err
}

// Applications lists the card's application ids, where it allows that without a key.
func (d *Session) Applications() (applications []card.Application, _ error) {
	if err := d.Select(card.Application{0, 0, 0}); err != nil {
		return nil, err
	}
	list, err := d.ask(getApplicationIDs, nil, card.Plain, 0)
	for id := range slices.Chunk(list[:len(list)/3*3], 3) {
		applications = append(applications, card.Application{id[2], id[1], id[0]})
	}
	return applications, err
}

// UID returns the card's true UID. It needs authentication.
func (d *Session) UID() ([]byte, error) {
	answer, err := d.exchange(getCardUID, nil, card.Full, 0)
	if err != nil {
		return nil, err
	}
	// A UID of another length than seven comes after a zero and its length.
	for _, form := range []struct {
		header []byte
		length int
	}{{nil, 7}, {[]byte{0, 4}, 4}, {[]byte{0, 10}, 10}} {
		content := d.secure.open(answer, card.Full, len(form.header)+form.length)
		if uid, found := bytes.CutPrefix(content, form.header); found && len(uid) == form.length {
			return uid, nil
		}
	}
	return nil, errMalformed
}

// Read returns part of a file, or for a length of zero all from the offset on. The protection is the rule's, and is
// never taken from the card.
func (d *Session) Read(file, offset, length int, protection card.Protection) ([]byte, error) {
	// Under EV2 a file with a MAC and an enciphered one answer alike, and only a known length tells them apart.
	// GetFileSettings would too, but an application may keep that for its master key.
	if _, isEV2 := d.secure.(*ev2Messaging); isEV2 && length == 0 && protection != card.Plain {
		if _, err := d.Read(file, offset, 1, protection); err != nil {
			return nil, err
		}
	}
	return d.ask(readData, slices.Concat([]byte{byte(file)}, threeBytes(offset), threeBytes(length)), protection, length)
}
