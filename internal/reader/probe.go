package reader

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"utrust-agent/internal/card/apdu"
	"utrust-agent/internal/reader/pcsc"
)

// Requests that libccid answers itself, without a word to the reader.
const (
	controlFeatures   = 0x42000D48
	controlProperties = 0x42330012

	featureProperties = 0x12
	featureEscape     = 0x13
	propertyVendor    = 0x0B
	propertyProduct   = 0x0C
)

// A 3700 F answers slowly just after it is plugged in.
const (
	probeTries = 3
	probePause = 150 * time.Millisecond
)

// Probe completes the link's identity from the USB ids and the reader's own answers. It fails only where the connection
// does. Blocked escapes are recorded, and are no error.
func (l *Link) Probe() error {
	allowed, err := l.askDriver()
	if err != nil {
		return err
	}
	l.Escapes = allowed && l.Model != otherReader
	if !l.Escapes || (!l.NeedsEscapes() && !l.Model.Has(ACR122Signals)) {
		return nil
	}
	question := []byte{0x12} // a uTrust's product id
	if l.Model.Has(ACR1252Signals) {
		question = []byte{0xE0, 0x00, 0x00, 0x18, 0x00} // its firmware's name
	} else if l.Model.Has(ACR122Signals) {
		question = []byte{0xFF, 0x00, 0x48, 0x00, 0x00} // likewise
	}
	answer, err := l.Escape(question...)
	for try := 1; err != nil && try < probeTries && !errors.Is(err, pcsc.ErrNoEscapes) && !lostConnection(err); try++ {
		time.Sleep(probePause)
		answer, err = l.Escape(question...)
	}
	l.Escapes = err == nil && len(answer) > 0 // a driver may accept a code that it does not know
	if err != nil && (lostConnection(err) || l.failsAlike(err)) {
		return err
	}
	if l.Escapes && l.Model.Has(Common) {
		l.adoptProduct(answer)
		_ = l.ReadInfo() // asked again by the rule that needs it
	}
	return nil
}

// lostConnection reports whether err is about the link, and so says nothing of whether escapes are allowed.
func lostConnection(err error) bool { return pcsc.ReaderGone(err) || pcsc.Interrupted(err) }

// failsAlike reports whether a call that is no escape meets the same error.
func (l *Link) failsAlike(err error) bool {
	_, statusErr := l.ATR()
	return errors.Is(statusErr, err)
}

// askDriver learns what the drivers of Linux and macOS tell: the USB ids, and whether and by which code they pass
// escapes on. One that tells nothing is tried with libccid's code.
func (l *Link) askDriver() (escapesAllowed bool, _ error) {
	if l.stack == pcsc.WinSCard {
		return true, nil
	}
	features, err := l.conn.Control(controlFeatures, nil)
	if lostConnection(err) {
		return false, err
	}
	l.escapeCode = announcedCode(features, featureEscape)
	// Not every driver has them.
	properties, _ := l.conn.Control(cmp.Or(announcedCode(features, featureProperties), controlProperties), nil)
	if vendor := findTag(properties, propertyVendor); len(vendor) == 2 && binary.LittleEndian.Uint16(vendor) == VendorID {
		l.adoptProduct(findTag(properties, propertyProduct))
	}
	return err != nil || l.escapeCode != 0, nil
}

// announcedCode returns zero for a feature that the driver does not list.
func announcedCode(features []byte, feature byte) uint32 {
	if code := findTag(features, feature); len(code) == 4 {
		return binary.BigEndian.Uint32(code)
	}
	return 0
}

func (l *Link) adoptProduct(littleEndian []byte) {
	if len(littleEndian) != 2 {
		return
	}
	product := binary.LittleEndian.Uint16(littleEndian)
	if model := ModelOfProduct(product); model != nil && !slices.Contains(l.Model.productIDs, product) {
		l.Model = model
	}
}

// findTag searches a list of one-byte tags with one-byte lengths.
func findTag(list []byte, tag byte) []byte {
	for len(list) >= 2 && len(list) >= 2+int(list[1]) {
		if list[0] == tag {
			return list[2 : 2+list[1]]
		}
		list = list[2+int(list[1]):]
	}
	return nil
}

// ReadInfo asks a uTrust for its firmware version and serial number.
func (l *Link) ReadInfo() error {
	info, err := l.Escape(0x1E)
	if err != nil {
		return fmt.Errorf("reading the reader's serial number: %w", err)
	}
	if len(info) < 10 || len(info) < 10+int(info[9]) {
		return fmt.Errorf("reading the reader's serial number: %w", apdu.WrongLength(len(info)))
	}
	l.Firmware = fmt.Sprintf("%x.%02x", info[0], info[1])
	// UTF-16 of ASCII, whichever its byte order.
	serial := string(bytes.ReplaceAll(info[10:][:info[9]], []byte{0}, nil))
	if l.Serial == "" && !strings.ContainsFunc(serial, func(r rune) bool { return r < ' ' || r > '~' }) {
		l.Serial = serial
	}
	return nil
}
