package sim

import (
	"bytes"
	"slices"
)

// DESFire returns a DESFire. With a text it is a Type 4 tag that holds it.
func DESFire(uid, text string) *Card {
	card := &Card{ATR: atrWith([]byte{0x80}), UID: unhex(uid), pollBits: pollA, chip: &processor{}}
	if message := textMessage(text); text != "" {
		card.Memory = make([]byte, 1024)
		copy(card.Memory, append([]byte{byte(len(message) >> 8), byte(len(message))}, message...))
	}
	return card
}

// OldType4 returns a Type 4 tag of version 1.0 that holds a text.
func OldType4(uid, text string) *Card {
	card := DESFire(uid, text)
	card.chip = &processor{version1: true}
	return card
}

// PIV returns a PIV card. Its CHUID has the given FASC-N, the UUID and expiry of GSA's test card 01, and zeros the
// length of a real signature.
func PIV(uid, fascn string) *Card {
	objects := slices.Concat(unhex("3019"+fascn+"3410 7B13D0E61F6E478EA0AABE0F9AD64A6C 3508 3230333231323032 3E82080E"),
		make([]byte, 0x080E), unhex("FE00"))
	chuid := append([]byte{0x53, 0x82, byte(len(objects) >> 8), byte(len(objects))}, objects...)
	return &Card{ATR: atrWith(unhex("80 31 C1 52 41 1A")), UID: unhex(uid), pollBits: pollA, chip: &processor{chuid: chuid}}
}

// processor is an ISO 14443-4 card.
type processor struct {
	chuid    []byte
	version1 bool

	application string
	file        []byte
	// pending waits for GET RESPONSE.
	pending []byte
}

func (p *processor) reset() {
	p.application = ""
	p.file = nil
	p.pending = nil
}

func (p *processor) answer(_ *Reader, c *Card, q request) []byte {
	if q.class == 0xFF && q.instruction == 0xFE {
		q, _ = parseRequest(q.body)
	}
	switch {
	case q.class != 0x00:
		return nil
	case q.instruction == 0xA4:
		return p.choose(c, q)
	case q.instruction == 0xCB && p.application == "piv" && bytes.Equal(q.body, unhex("5C 03 5F C1 02")):
		p.pending = p.chuid
		return p.nextPart()
	case q.instruction == 0xC0 && p.pending != nil:
		return p.nextPart()
	case q.instruction == 0xB0 && q.le > 0 && q.le <= 0x3B && q.address()+int(q.le) <= len(p.file):
		return success(p.file[q.address():][:q.le])
	case q.instruction == 0xD6 && len(q.body) <= 0x34 && q.address()+len(q.body) <= len(p.file):
		copy(p.file[q.address():], q.body)
		return success(nil)
	}
	return notFound
}

func (p *processor) choose(c *Card, q request) []byte {
	is := func(id string) bool { return bytes.Equal(q.body, unhex(id)) }
	switch {
	case q.p1 == 0x04 && p.chuid != nil && is("A0 00 00 03 08 00 00 10 00"):
		p.application = "piv"
		return success(unhex("61 11 4F 06 00 00 10 00 01 00 79 07 4F 05 A0 00 00 03 08"))
	case q.p1 == 0x04 && c.Memory != nil && !p.version1 && is("D2 76 00 00 85 01 01"), q.p1 == 0x04 && p.version1 && is("D2 76 00 00 85 01 00"):
		p.application = "ndef"
	case p.version1 && q.p2 != 0x00:
		return []byte{0x6A, 0x86}
	case p.application == "ndef" && is("E1 03"):
		p.file = unhex("00 0F 20 00 3B 00 34 04 06 E1 04 04 00 00 00")
		p.file[2] -= 0x10 * bit(p.version1)
	case p.application == "ndef" && is("E1 04"):
		p.file = c.Memory
	default:
		return notFound
	}
	return success(nil)
}

func (p *processor) nextPart() []byte {
	part := p.pending[:min(256, len(p.pending))]
	p.pending = p.pending[len(part):]
	if len(p.pending) == 0 {
		p.pending = nil
		return success(part)
	}
	return slices.Concat(part, []byte{0x61, byte(min(256, len(p.pending)))})
}
