package sim

import (
	"bytes"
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

func processorCard(uid string, program chip) *Card {
	return &Card{ATR: atrWith(unhex("80 31 C1 52 41 1A")), UID: unhex(uid), pollBits: pollA, chip: program}
}

// processor is an ISO 14443-4 card with no application but NDEF.
type processor struct {
	version1 bool

	application string
	file        []byte
}

func (p *processor) reset() {
	p.application = ""
	p.file = nil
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
	case q.p1 == 0x04 && c.Memory != nil && !p.version1 && is("D2 76 00 00 85 01 01"), q.p1 == 0x04 && p.version1 &&
		is("D2 76 00 00 85 01 00"):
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
