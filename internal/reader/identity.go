package reader

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode"

	"utrust-agent/internal/apdu"
	"utrust-agent/internal/card"
	"utrust-agent/internal/pcsc"
)

// Slot is the kind of card that one PC/SC reader name takes.
type Slot string

// UnknownSlot counts as contactless only once it has shown a contactless card's ATR.
const (
	Contactless Slot = "contactless"
	Contact     Slot = "contact"
	SAM         Slot = "SAM"
	UnknownSlot Slot = "unknown"
)

// Identity is what is known of one PC/SC reader name.
type Identity struct {
	Name  string
	Model *Model
	Slot  Slot
	// Serial and Firmware are empty where neither the name nor the reader told.
	Serial, Firmware string
	// Escapes is set where the driver passes reader commands on without a card.
	Escapes bool
}

var (
	interfacePart = regexp.MustCompile(`\[(.*)\]`)
	serialPart    = regexp.MustCompile(`\(([^()]+)\) [0-9A-F]{2} [0-9A-F]{2}$`)
	macSlotPart   = regexp.MustCompile(`\((\d)\)$`)
)

var slotWords = map[string]Slot{
	"cl": Contactless, "contactless": Contactless, "picc": Contactless, "nfc": Contactless,
	"sam": SAM, "contact": Contact, "icc": Contact,
}

// FromName tells what the name alone can.
func FromName(name string) Identity {
	id := Identity{Name: name, Model: otherReader}
	rest := name
	if match := serialPart.FindStringSubmatch(name); match != nil {
		id.Serial = match[1]
		rest = strings.TrimSuffix(name, match[0])
	}
	rest = strings.ToLower(rest)
	words := wordsOf(rest)
	if slices.Contains(words, "utrust") || (slices.Contains(words, "cloud") && strings.Contains(rest, "identiv")) {
		id.Model = unknownUTrust
		if at := slices.IndexFunc(uTrustModels, func(m *Model) bool { return strings.Contains(rest, " "+m.marker) }); at >= 0 {
			id.Model = uTrustModels[at]
		}
	} else if at := slices.IndexFunc(otherModels, func(m *Model) bool { return strings.Contains(rest, m.marker) }); at >= 0 {
		id.Model = otherModels[at]
	}
	id.Slot = slotOf(rest, id.Model)
	return id
}

func wordsOf(text string) []string {
	return strings.FieldsFunc(text, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
}

func slotOf(name string, model *Model) Slot {
	// Both slots of a "CL + SAM Reader" carry both words; on Linux the brackets name this one.
	if match := interfacePart.FindStringSubmatch(name); match != nil {
		name = match[1]
	} else if match := macSlotPart.FindStringSubmatch(name); match != nil && model.Has(DualInterface) {
		switch {
		case match[1] == "2":
			return Contactless
		case match[1] == "1" && strings.Contains(name, "dual"):
			return Contact
		case match[1] == "1" && strings.Contains(name, "sam"):
			return SAM
		}
		return UnknownSlot
	}
	var slots []Slot
	for _, word := range wordsOf(name) {
		if slot, named := slotWords[word]; named && !slices.Contains(slots, slot) {
			slots = append(slots, slot)
		}
	}
	switch {
	case len(slots) == 1:
		return slots[0]
	case model.Has(Common) && slices.Contains(wordsOf(name), "r"): // "5501 R", "2700 R"
		return Contact
	case model.Has(ACR122Signals), model.Has(Common) && !model.Has(DualInterface) && model != unknownUTrust:
		return Contactless
	}
	return UnknownSlot
}

// MayBeContactless reports whether the slot is worth watching for taps.
func (id Identity) MayBeContactless() bool { return id.Slot == Contactless || id.Slot == UnknownSlot }

// TakesTap reports whether a card with this ATR is a tap, and may be sent commands.
func (id Identity) TakesTap(atr []byte) bool {
	return id.Slot == Contactless || (id.Slot == UnknownSlot && card.IsContactless(atr))
}

// Matches reports whether part, in any case, is in the reader's name. Every name holds the empty part.
func (id Identity) Matches(part string) bool {
	return strings.Contains(strings.ToLower(id.Name), strings.ToLower(part))
}

// Requests that libccid answers itself, without a word to the reader.
const (
	controlFeatures   = 0x42000D48
	controlProperties = 0x42330012

	featureEscape   = 0x13
	propertyVendor  = 0x0B
	propertyProduct = 0x0C
)

// A 3700 F answers slowly just after it is plugged in.
const (
	probeTries = 3
	probePause = 150 * time.Millisecond
)

// Probe completes the link's identity from the USB ids and the reader's own answers. It fails only where the
// connection does: blocked escapes are a finding.
func (l *Link) Probe() error {
	allowed := true
	if l.stack == pcsc.PCSCLite {
		features, err := l.conn.Control(controlFeatures, nil)
		if pcsc.ContextLost(err) || errors.Is(err, pcsc.ErrSharing) {
			return err
		}
		allowed = err != nil || findTag(features, featureEscape) != nil
		properties, _ := l.conn.Control(controlProperties, nil) // only libccid knows this one
		if vendor := findTag(properties, propertyVendor); len(vendor) == 2 && binary.LittleEndian.Uint16(vendor) == VendorID {
			l.adoptProduct(findTag(properties, propertyProduct))
		}
	}
	l.Escapes = allowed && l.Model != otherReader
	if !l.Escapes || !l.Model.Has(Common) {
		return nil
	}
	product, err := l.Escape(0x12)
	for try := 1; err != nil && try < probeTries && !errors.Is(err, pcsc.ErrNoEscapes); try++ {
		time.Sleep(probePause)
		product, err = l.Escape(0x12)
	}
	l.Escapes = err == nil
	if pcsc.ContextLost(err) {
		return err
	}
	if l.Escapes {
		l.adoptProduct(product)
		_ = l.ReadInfo() // asked again by the rule that needs it
	}
	return nil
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
