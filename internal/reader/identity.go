package reader

import (
	"regexp"
	"slices"
	"strings"
	"unicode"

	"utrust-agent/internal/card"
)

// Slot is the kind of card that one PC/SC reader name takes.
type Slot string

// UnknownSlot counts as contactless only once it has read a UID.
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
	// escapeCode is the control code that the driver announces for them, if it does.
	escapeCode uint32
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

// FromName returns the Identity that a reader's name alone gives.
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
		if at := slices.IndexFunc(uTrustModels, func(m *Model) bool {
			return hasMarker(rest, " "+m.marker)
		}); at >= 0 {
			id.Model = uTrustModels[at]
		}
	} else if at := slices.IndexFunc(otherModels, func(m *Model) bool {
		return hasMarker(rest, m.marker)
	}); at >= 0 {
		id.Model = otherModels[at]
	}
	id.Slot = slotOf(rest, id.Model)
	return id
}

// hasMarker takes no longer number for a model's: an ACR1222 is no ACR122.
func hasMarker(name, marker string) bool {
	_, after, found := strings.Cut(name, marker)
	return found && strings.IndexFunc(after, unicode.IsDigit) != 0
}

// slotSuffix ends the name of a slot of an ACS reader, whose model's name may have a word for another slot.
var slotSuffix = regexp.MustCompile(`[a-z] (sam|picc|icc)( [0-9a-f]{1,2})*$`)

func wordsOf(text string) []string {
	return strings.FieldsFunc(text, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
}

func slotOf(name string, model *Model) Slot {
	// Both slots of a "CL + SAM Reader" carry both words; on Linux the brackets name this one.
	if match := interfacePart.FindStringSubmatch(name); match != nil {
		name = match[1]
	} else if match := macSlotPart.FindStringSubmatch(name); match != nil && model.Has(DualInterface) {
		switch {
		case strings.Contains(name, "dual"): // either may be the contactless one
		case match[1] == "2":
			return Contactless
		case match[1] == "1" && strings.Contains(name, "sam"):
			return SAM
		}
		return UnknownSlot
	}
	if match := slotSuffix.FindStringSubmatch(name); match != nil {
		return slotWords[match[1]]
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
	case model.Has(ContactlessOnly), model.Has(Common) && !model.Has(DualInterface) && model != unknownUTrust:
		return Contactless
	}
	return UnknownSlot
}

// MayBeContactless reports whether the slot is worth watching for taps.
func (id Identity) MayBeContactless() bool { return id.Slot == Contactless || id.Slot == UnknownSlot }

// TakesTap reports whether a card with this ATR may be a tap, and so may be asked for its UID.
func (id Identity) TakesTap(atr []byte) bool {
	return id.Slot == Contactless || (id.Slot == UnknownSlot && card.LooksContactless(atr))
}

// Matches reports whether part, in any case, is in the reader's name. Every name holds the empty part.
func (id Identity) Matches(part string) bool {
	return part == "" || strings.Contains(strings.ToLower(id.Name), strings.ToLower(part))
}
