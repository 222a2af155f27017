package reader

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

var (
	radio        = []Slot{Contactless}
	contactSlots = []Slot{Contact, SAM}
	anySlot      = []Slot{Contactless, Contact, SAM}

	zeroIsOff = choice("off", "on")
	zeroIsOn  = choice("on", "off")
	le        = []byte{0x00}
)

// vendor starts a generic escape whose body will have length bytes once the value is added.
func vendor(length byte, body ...byte) []byte {
	return slices.Concat(genericEscape, []byte{length}, body)
}

var settings = []Setting{
	{
		Name: "poll", Help: "the card types that the reader looks for", Values: "a list of card types", needs: Common,
		slots: radio, get: readPoll, set: setPoll,
	},
	fromEscape("polling", "whether it looks for cards at all", Common, radio, toggle(0xAC), zeroIsOn),
	withGet(fromEscape("rf_field", "the radio field", Common, radio, escapeSetting{set: []byte{0x96}}, zeroIsOff),
		readField),
	fromEscape("rf_with_contact_card", "keep the field on while a contact card is in", DualInterface, radio, toggle(0x9C),
		zeroIsOff),
	fromEscape("pps", "raise a contactless card's speed by itself", Common, radio, toggle(0x99), zeroIsOn),
	fromEscape("baud_848", "allow 848 kbit/s", Common, radio, toggle(0x9D), zeroIsOff),
	{
		Name: "baud_rates", Help: "the only speeds allowed", Values: "auto, or a list of 106, 212, 424, 848", needs: Common,
		slots: radio, set: setBaudRates, initial: "auto",
	},
	{Name: "baud_rate", Help: "the speed in use", needs: Common, slots: radio, get: readBaudRate},
	fromEscape("retries", "repeat a contactless frame after an error", Common, radio, toggle(0xA7), zeroIsOn),
	fromEscape("collision", "whether several type A cards are in the field", Common, radio,
		escapeSetting{get: []byte{0xE4}}, choice("no", "yes")),
	fromEscape("own_keyboard", "the reader's built-in keyboard", Keyboard372x, radio,
		escapeSetting{get: generic(0x11, 0x00), answerSize: 5, set: vendor(3, 0x11, 0x01), trailer: le}, zeroIsOn),
	// The manual's length of 4 takes in the closing 00.
	fromEscape("own_keyboard", "the reader's built-in keyboard", Keyboard5501, radio,
		escapeSetting{get: vendor(4, 0x11, 0x00, 0x00, 0x00), set: vendor(4, 0x11, 0x01), trailer: le}, zeroIsOff),
	{
		Name: "own_beep", Help: ownBeepHelp, Values: ownBeeps.values, initial: "on", needs: ACR122Signals, slots: radio,
		set: setACR122Beep,
	},
	{
		Name: "own_beep", Help: ownBeepHelp, Values: ownBeeps.values, needs: ACR1252Signals, slots: radio,
		get: readACR1252Beep, set: setACR1252Beep,
	},
	fromEscape("nfc_role", "peer-to-peer role; switch it with send", PeerToPeer, radio,
		escapeSetting{get: []byte{0xE9, 0xFF}}, choice("initiator", "target", "reader")),
	nfcParameter("nfc_did", "device identifier", 0),
	nfcParameter("nfc_lri", "length reduction", 1),
	nfcParameter("nfc_brs", "BRS of PSL_REQ", 2),
	nfcParameter("nfc_fsl", "FSL of PSL_REQ", 3),
	fromEscape("external_rf", "another device's field, in target role", PeerToPeer, radio,
		escapeSetting{get: generic(0x06)},
		choice("none", "went off", "detected", "went off, detected")),

	fromEscape("mode", "the reader's mode", ContactTuning, anySlot, escapeSetting{get: []byte{0x02}, set: []byte{0x01}},
		choice("iso", "emv", "memory-card", "", "nfc-test")),
	fromEscape("led_firmware", "whether the firmware drives the LEDs", Common, anySlot, toggle(0xB2), zeroIsOn),
	fromEscape("led_red", "the red LED, while led_firmware is off", Common, anySlot,
		escapeSetting{set: []byte{0x19, 0x00}}, zeroIsOff),
	fromEscape("led_green", "the green LED, while led_firmware is off", Common, anySlot,
		escapeSetting{set: []byte{0x19, 0x01}}, zeroIsOff),
	fromEscape("buzzer", "the buzzer", Buzzer, anySlot, toggle(0x51), zeroIsOff),
	fromEscape("contact_slot", "whether the contact slot works", ContactTuning, anySlot,
		escapeSetting{get: generic(0x05, 0x00), set: vendor(3, 0x05, 0x01), trailer: le}, zeroIsOn),

	fromEscape("power_up_order", "the voltage tried first", DualInterface, contactSlots, toggle(0x04),
		choice("1.8v", "5v")),
	fromEscape("reset_delay", "milliseconds between voltages", DualInterface, contactSlots, activation(1, 0x08),
		number(1)),
	fromEscape("voltage_classes", "the classes tried: a is 5 V, b 3 V, c 1.8 V", DualInterface, contactSlots,
		activation(2, 0x09),
		choice("", "a", "b", "ab", "c", "ac", "bc", "abc")),
	fromEscape("contact_pps", "raise a contact card's speed by itself", ContactTuning, contactSlots,
		escapeSetting{set: []byte{0x0F}}, zeroIsOn),
	fromEscape("clock", "the card's clock", ContactTuning, contactSlots, toggle(0x1F),
		choice("12mhz", "8mhz", "6mhz", "4.8mhz", "4mhz")),
	fromEscape("atr_validation", "refuse cards whose ATR breaks ISO 7816", ContactTuning, contactSlots,
		escapeSetting{set: []byte{0x88}}, zeroIsOn),
	fromEscape("memory_card_delay", "milliseconds after writing a memory card", ContactTuning, contactSlots, timing(0x85),
		number(1)),
	fromEscape("etu", "the elementary time unit", ContactTuning, contactSlots, timing(0x80), number(4)),
	fromEscape("cwt", "character waiting time, in ETU", ContactTuning, contactSlots, timing(0x81, 0x00), number(4)),
	fromEscape("bwt", "block waiting time, in 1.25 ms", ContactTuning, contactSlots, timing(0x81, 0x01), number(4)),
	fromEscape("cgt", "character guard time, in ETU", ContactTuning, contactSlots, timing(0x82, 0x00), number(4)),
	fromEscape("bgt", "block guard time, in ETU", ContactTuning, contactSlots, timing(0x82, 0x01), number(4)),
}

func withGet(s Setting, get func(*Link) (string, error)) Setting {
	s.get = get
	return s
}

// nfcParameter follows the manual, in which only the length tells a get from a set.
func nfcParameter(name, help string, index byte) Setting {
	return fromEscape(name, "peer-to-peer "+help, PeerToPeer, radio,
		escapeSetting{get: generic(0x04, 0x01, index), set: vendor(4, 0x04, 0x01, index), trailer: le}, number(1))
}

func activation(offset int, function byte) escapeSetting {
	return escapeSetting{get: []byte{0x04, 0xFE}, answerSize: 3, offset: offset, set: []byte{0x04, function}}
}

func timing(code byte, which ...byte) escapeSetting {
	return escapeSetting{get: append([]byte{code, 0x00}, which...), set: append([]byte{code, 0x01}, which...)}
}

func setPoll(l *Link, list string) error {
	if _, err := parsePoll(list); err != nil {
		return ValueError{err}
	}
	return writePoll(l, list)
}

func readField(l *Link) (string, error) {
	reply, err := l.ask(1, 0x96, 0xFF)
	return fmt.Sprintf("%X (the manuals leave open which value means on)", reply), err
}

var baudRates = []string{"106", "212", "424", "848"}

func readBaudRate(l *Link) (string, error) {
	reply, err := l.ask(1, 0x9E)
	if err != nil {
		return "", err
	}
	return fmt.Sprintf("%s from the card, %s to it", baudRates[reply[0]>>4&3], baudRates[reply[0]&3]), nil
}

// baudRatesEscape always allows 106 kbit/s, which has no bit.
func baudRatesEscape(list string) ([]byte, error) {
	if list == "auto" {
		return []byte{0xAD, 0x00}, nil
	}
	var allowed byte
	for word := range strings.SplitSeq(list, ",") {
		switch index := slices.Index(baudRates, strings.TrimSpace(word)); {
		case index < 0:
			return nil, ValueError{errors.New("baud_rates takes 106, 212, 424 and 848: give a list of those")}
		case index > 0:
			allowed |= 0x11 << (index - 1)
		}
	}
	return []byte{0xAD, 0x01, allowed}, nil
}

func setBaudRates(l *Link, list string) error {
	escape, err := baudRatesEscape(list)
	if err != nil {
		return err
	}
	return l.sendEscape(escape...)
}
