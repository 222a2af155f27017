package sim

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
)

// Card is a simulated card. It may lie on one reader at a time.
type Card struct {
	ATR []byte
	// TrueATR, if set, replaces an ATR that is left over from another card once this one is reset.
	TrueATR []byte
	// UID is what the reader answers to GET UID.
	UID []byte
	// Memory is the card's storage, from block 0 on.
	Memory []byte

	pollBits uint16
	// pacs is a count of padding bits and the padded payload.
	pacs     []byte
	decoded  []byte
	chip     chip
	silenced bool
	// recordedAs numbers the cards of a replayed report.
	recordedAs int
}

// chip answers the commands that depend on the kind of card. It returns nil for those that it does not have.
type chip interface {
	answer(r *Reader, c *Card, q request) []byte
	// reset forgets what a card forgets when it leaves the field.
	reset()
}

// The bits of the manual's polling mask.
const (
	pollA, pollB, pollFeliCa, pollTopaz = 0x0001, 0x0002, 0x0060, 0x0080
	pollVicinity, pollIClass, pollLF    = 0x0200, 0x0400, 0xF800
)

func (c *Card) reset() {
	c.silenced = false
	if c.chip != nil {
		c.chip.reset()
	}
}

func (q request) readsSeveralBlocks() bool {
	return q.class == 0xFF && (q.instruction == 0xB1 || q.instruction == 0xB3 || q.instruction == 0xEF ||
		(q.instruction == 0x46 && q.p2 > 1) || (q.instruction == 0xFC && bytes.HasPrefix(q.body, []byte{0x23})))
}

func (c *Card) answer(r *Reader, q request) []byte {
	if c.silenced || (r.Quirks.OneBlockOnly && q.readsSeveralBlocks()) {
		c.silenced = r.Quirks.SilencedTag
		c.forgetKey()
		return failed
	}
	if c.chip != nil {
		if reply := c.chip.answer(r, c, q); reply != nil {
			return reply
		}
	}
	return notSupported
}

func (c *Card) takesAPDUs() bool {
	switch c.chip.(type) {
	case *processor, *desfireChip, *pkocChip, *pivChip:
		return true
	}
	return false
}

// details answers the escapes that describe the card in the field.
func (c *Card) details(code byte) ([]byte, bool) {
	isTCL := c.takesAPDUs()
	isB := bit(c.pollBits == pollB)
	switch code {
	case 0x11:
		return []byte{0x01, 0x77 * bit(isTCL), bit(isTCL)<<4 | isB}, true
	case 0x93:
		return append([]byte{byte(len(c.ATR)), 0x75, 0x77, 0x81, 0x02}, c.ATR[4:len(c.ATR)-1]...), isTCL
	case 0xDA:
		reply := slices.Concat([]byte{isB, bit(isTCL), byte(len(c.UID))}, c.UID, make([]byte, 18))[:21]
		if _, isClassic := c.chip.(*classic); isClassic {
			reply[19] = 0x08
		}
		reply[19] |= 0x20 * bit(isTCL)
		return reply, true
	}
	return nil, false
}

// block returns one block of memory, which may be written through, or nil past the end.
func (c *Card) block(number, size int) []byte {
	if (number+1)*size > len(c.Memory) {
		return nil
	}
	return c.Memory[number*size:][:size:size]
}

func atrWith(history []byte) []byte {
	atr := append([]byte{0x3B, 0x80 | byte(len(history)), 0x80, 0x01}, history...)
	var check byte
	for _, b := range atr[1:] {
		check ^= b
	}
	return append(atr, check)
}

func storageATR(standardAndName string) []byte {
	return atrWith(unhex("80 4F 0C A0 00 00 03 06" + standardAndName + "00 00 00 00"))
}

// IClass returns an iCLASS card. Its bits, written with 0 and 1, may be empty.
func IClass(uid, bits string) *Card {
	card := &Card{ATR: storageATR("0A 00 18"), UID: unhex(uid), pollBits: pollIClass}
	if bits != "" {
		card.pacs = append([]byte{byte(-len(bits) & 7)}, packBits(bits)...)
	}
	return card
}

// packBits fills the last byte up with zeros.
func packBits(bits string) []byte {
	packed := make([]byte, (len(bits)+7)/8)
	for i := range len(bits) {
		packed[i/8] |= bits[i] & 1 << (7 - i%8)
	}
	return packed
}

// LF returns a 125 kHz card that the reader does not decode.
func LF(raw string) *Card {
	return &Card{ATR: storageATR("40 00 00"), UID: unhex(raw), pollBits: pollLF}
}

// DecodedLF returns a 125 kHz card with the numbers that the reader makes of it.
func DecodedLF(raw string, facility, number int) *Card {
	card := LF(raw)
	card.decoded = fmt.Appendf(nil, "FAC %d\x00%d\x00CSN ", facility, number)
	return card
}

// TypeB returns an ISO 14443 B card with no applications.
func TypeB(pupi string) *Card {
	return &Card{ATR: atrWith(unhex("00 00 00 00 00 71 81 00")), UID: unhex(pupi), pollBits: pollB, chip: &processor{}}
}

// textMessage is an NDEF message of one text record.
func textMessage(text string) []byte {
	if len(text) > 250 {
		return slices.Concat([]byte{0xC1, 0x01, 0, 0, byte((len(text) + 3) >> 8), byte(len(text) + 3)},
			[]byte("T\x02en"+text))
	}
	return slices.Concat([]byte{0xD1, 0x01, byte(len(text) + 3)}, []byte("T\x02en"+text))
}

// textBlock is that message as tags of types 1, 2 and 5 hold it. With no text it is an empty one.
func textBlock(text string) []byte {
	message := textMessage(text)
	switch {
	case text == "":
		return []byte{0x03, 0x00, 0xFE}
	case len(message) >= 0xFF:
		return slices.Concat([]byte{0x03, 0xFF, byte(len(message) >> 8), byte(len(message))}, message, []byte{0xFE})
	}
	return slices.Concat([]byte{0x03, byte(len(message))}, message, []byte{0xFE})
}

// DemoCard is a card of the demonstration tray.
type DemoCard struct {
	Name string
	Card *Card
}

// DemoCards returns a fresh card of each kind. The last two are ones that must be refused.
func DemoCards() []DemoCard {
	const badge = "10111100010000011001110011"
	return []DemoCard{
		{"MIFARE Classic", Classic("26DEFAE7")},
		{"Second MIFARE Classic", Classic("1EA68671")},
		{"NTAG sticker", NTAG("04A9DBA2853280", "Room 12")},
		{"DESFire", DESFire("04AD717A836480", "")},
		{"ISO 14443 B", TypeB("27040024")},
		{"FeliCa", FeliCa("012E4CE4621A8B3D", "")},
		{"Topaz", Topaz("E4B10F00002500", "")},
		{"ISO 15693", Vicinity("0581D276500104E0", "")},
		{"iCLASS, 26 bits", IClass("8A3C5F01F8FF12E0", badge)},
		{"Second iCLASS, 26 bits", IClass("4B217702F8FF12E0", "00111100000000110010000110")},
		{"iCLASS, Corporate 1000", IClass("D07E1102F9FF12E0", "11000001110110000000000110010000111")},
		{"125 kHz, decoded by the reader", DecodedLF("0001B9C65000", 27, 40037)},
		{"125 kHz, HID Prox frame", LF("1D5559555569A959599A5656")},
		{"125 kHz, EM4100 fob", LF("FF83C03322A646E4")},
		{"iCLASS with bad parity", IClass("19C40A03F8FF12E0", strings.TrimSuffix(badge, "1")+"0")},
		{"Phone with a random UID", DESFire("08A1B2C3", "")},
	}
}
