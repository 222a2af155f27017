package sim

import (
	"bytes"
	"encoding/binary"
	"strings"
)

// Classic returns a MIFARE Classic 1K as it leaves the factory.
func Classic(uid string) *Card {
	card := &Card{
		ATR: storageATR("03 00 01"), UID: unhex(uid), Memory: make([]byte, 1024), pollBits: pollA, chip: &classic{},
	}
	copy(card.Memory, card.UID)
	for trailer := 3; trailer < 64; trailer += 4 {
		copy(card.block(trailer, 16), unhex("FFFFFFFFFFFF FF078069 FFFFFFFFFFFF"))
	}
	return card
}

// ClassicTag returns a MIFARE Classic 1K that a phone has formatted, and written a text to.
func ClassicTag(uid, text string) *Card {
	card := Classic(uid)
	copy(card.block(0, 64)[16:], unhex("1401"+strings.Repeat("03E1", 15)+"A0A1A2A3A4A5 787788C1"))
	rest := textBlock(text)
	for sector := 1; sector < 16; sector++ {
		rest = rest[copy(card.block(sector, 64)[:48], rest):]
		copy(card.block(sector, 64)[48:], unhex("D3F7D3F7D3F7 7F078840"))
	}
	return card
}

type classic struct {
	// open is the authenticated sector.
	open int
}

func (m *classic) reset() { m.open = -1 }

// forgetKey is what a MIFARE Classic does after any failure.
func (c *Card) forgetKey() {
	if m, isClassic := c.chip.(*classic); isClassic {
		m.reset()
	}
}

func (m *classic) answer(r *Reader, c *Card, q request) []byte {
	sector := q.address() / 4
	switch q.instruction {
	case 0x86:
		return m.authenticate(r, c, q)
	case 0xB1, 0xB3, 0xD7:
		sector = q.address()
	case 0xB0, 0xD6, 0xF0:
	case 0xC2:
		return m.changeValues(c, q)
	default:
		return nil
	}
	if sector != m.open {
		return failed
	}
	visible := bytes.Clone(c.block(sector, 64))
	clear(visible[48:54]) // key A never reads back
	switch {
	case q.instruction == 0xB0:
		return success(visible[q.address()%4*16:][:16])
	case q.instruction == 0xB1:
		return success(visible[:48])
	case q.instruction == 0xB3:
		return success(visible)
	case q.address() == 0:
		return failed
	case q.instruction == 0xD6 && len(q.body) == 16:
		copy(c.block(q.address(), 16), q.body)
	case q.instruction == 0xD7 && len(q.body) == 48:
		copy(c.block(sector, 64), q.body)
	case q.instruction == 0xF0 && len(q.body) == 6 && q.body[0]&0xFE == 0xC0 && q.body[1] == q.p2:
		return m.addToValue(c, q.address(), q.body[0] == 0xC1, q.body[2:])
	default:
		return wrongLength
	}
	return success(nil)
}

func (m *classic) authenticate(r *Reader, c *Card, q request) []byte {
	if len(q.body) != 5 || q.address() != 0 || q.body[0] != 1 || q.body[1] != 0 || q.body[3]&0xFE != 0x60 ||
		(r.uTrust && q.body[4] != 1) {
		return wrongParameter
	}
	loaded := r.cardKeys[q.body[4]]
	if r.uTrust || r.keysByType {
		loaded = r.cardKeys[q.body[3]]
	}
	m.open = -1
	trailer := c.block(int(q.body[2])|3, 16)
	if trailer == nil || !bytes.Equal(loaded, trailer[10*(q.body[3]&1):][:6]) {
		return failed
	}
	m.open = int(q.body[2]) / 4
	return success(nil)
}

func (m *classic) addToValue(c *Card, number int, increment bool, amount []byte) []byte {
	block := c.block(number, 16)
	word := binary.LittleEndian
	if number/4 != m.open || word.Uint32(block) != ^word.Uint32(block[4:]) {
		return failed
	}
	value := word.Uint32(block) - word.Uint32(amount)
	if increment {
		value = word.Uint32(block) + word.Uint32(amount)
	}
	word.PutUint32(block, value)
	word.PutUint32(block[4:], ^value)
	word.PutUint32(block[8:], value)
	return success(nil)
}

func (m *classic) changeValues(c *Card, q request) []byte {
	b := q.body
	if q.address() != 3 || len(b) != 11 || b[0]&0xFE != 0xA0 || !bytes.Equal(b[1:4], []byte{9, 0x80, 1}) ||
		!bytes.Equal(b[5:7], []byte{0x81, 4}) {
		return wrongParameter
	}
	if status := m.addToValue(c, int(b[4]), b[0] == 0xA0, b[7:]); status[0] != 0x90 {
		return success([]byte{0xC0, 0x03, 0x01, 0x6F, 0x00})
	}
	return success([]byte{0xC0, 0x03, 0x00, 0x90, 0x00})
}

// Ultralight returns a blank MIFARE Ultralight of 16 pages.
func Ultralight(uid string) *Card {
	card := &Card{ATR: storageATR("03 00 03"), UID: unhex(uid), Memory: make([]byte, 64), pollBits: pollA, chip: &paged{}}
	copy(card.Memory, card.UID[:3])
	copy(card.Memory[4:], card.UID[3:])
	return card
}

// NTAG returns an NTAG215 that holds an NDEF text, or with "" an empty message.
func NTAG(uid, text string) *Card {
	card := Ultralight(uid)
	card.Memory = append(card.Memory, make([]byte, 4*(135-16))...)
	copy(card.Memory[12:], append([]byte{0xE1, 0x10, 0x3E, 0x00}, textBlock(text)...))
	return card
}

// MydMove returns a my-d move whose pages from 16 on need the password.
func MydMove(uid, password string) *Card {
	card := Ultralight(uid)
	card.ATR = storageATR("03 00 27")
	card.chip = &paged{password: unhex(password), counter: 100}
	card.Memory = append(card.Memory, make([]byte, 4*(38-16))...)
	return card
}

type paged struct {
	password []byte
	verified bool
	counter  uint16
}

func (p *paged) reset() { p.verified = false }

func (p *paged) answer(r *Reader, c *Card, q request) []byte {
	switch {
	case q.instruction == 0xB0 && r.uTrust:
		return p.read(c, q.address(), 1)
	case q.instruction == 0xB0: // as an OMNIKEY does, whatever was asked for
		return p.read(c, q.address(), 4)
	case q.instruction == 0xD6 && len(q.body) == 4:
		return p.write(c, q.address(), q.body)
	case q.instruction == 0xB1, q.instruction == 0xB3:
		return success(c.Memory[:64])
	case q.instruction == 0xD7 && len(q.body) == 48:
		return p.write(c, 4, q.body)
	case q.instruction == 0xD6, q.instruction == 0xD7:
		return wrongLength
	case q.instruction == 0xEF && len(q.body) == 2 && q.body[0] == 0x30:
		return r.passOn(q, p.read(c, int(q.body[1]), 4))
	case p.password == nil || len(q.body) == 0:
		return nil
	case q.instruction == 0xEF:
		return r.passOn(q, p.mydCommand(c, q.body[0], q.body[1:]))
	case q.instruction != 0xFD:
		return nil
	}
	waitCodes := map[byte]byte{0xB2: 4, 0xB1: 4, 0xA0: 6, 0xA1: 6, 0xA2: 4, 0x30: 1, 0x31: 1, 0xD0: 6}
	if q.p2 != 1 || q.p1 != waitCodes[q.body[0]] {
		return wrongParameter
	}
	return p.mydCommand(c, q.body[0], q.body[1:])
}

// passOn gives a tag's answer as the pass-through does. An answer without data has no CRC.
func (r *Reader) passOn(q request, reply []byte) []byte {
	data := reply[:len(reply)-2]
	switch {
	case q.p1 > 1 || q.p2 != 0:
		return wrongParameter
	case q.p1 == 0 && r.Quirks.KeepsCRC && len(data) > 0:
		return success(binary.LittleEndian.AppendUint16(bytes.Clone(data), crc16(0x6363, data)))
	}
	return reply
}

func (p *paged) reaches(c *Card, page int) bool {
	return c.block(page, 4) != nil && (p.password == nil || p.verified || page < 16)
}

func (p *paged) read(c *Card, page, count int) []byte {
	if !p.reaches(c, page) {
		return failed
	}
	var data []byte
	for i := range count {
		data = append(data, c.block((page+i)%(len(c.Memory)/4), 4)...)
	}
	return success(data)
}

func (p *paged) write(c *Card, page int, data []byte) []byte {
	if page < 2 || !p.reaches(c, page+len(data)/4-1) {
		return failed
	}
	for i, b := range data {
		if page < 4 {
			b |= c.Memory[4*page+i] // lock and one-time bits can only be set
		}
		c.Memory[4*page+i] = b
	}
	return success(nil)
}

func (p *paged) mydCommand(c *Card, code byte, arguments []byte) []byte {
	sizes := map[byte]int{0xB2: 4, 0xB1: 4, 0xA0: 17, 0xA1: 9, 0xA2: 5, 0x30: 1, 0x31: 1, 0xD0: 2}
	if size, known := sizes[code]; !known || len(arguments) != size {
		return wrongLength
	}
	switch code {
	case 0x30, 0x31:
		return p.read(c, int(arguments[0]), 4>>(code&1))
	case 0xA0:
		return p.write(c, int(arguments[0]), arguments[1:5])
	case 0xA1, 0xA2:
		return p.write(c, int(arguments[0]), arguments[1:])
	case 0xB2:
		p.verified = bytes.Equal(arguments, p.password)
	}
	switch {
	case !p.verified:
		return failed
	case code == 0xB1:
		p.password = arguments
	case code == 0xD0:
		p.counter -= binary.LittleEndian.Uint16(arguments)
		return success(binary.LittleEndian.AppendUint16(nil, p.counter))
	}
	return success(nil)
}
