package sim

import (
	"bytes"
	"slices"
)

// stateless is the reset of a chip that remembers nothing.
type stateless struct{}

func (stateless) reset() {}

// FeliCa returns a FeliCa Lite that holds an NDEF text, or with "" an empty message.
func FeliCa(idm, text string) *Card {
	card := &Card{
		ATR: storageATR("11 00 3B"), UID: unhex(idm), Memory: make([]byte, 14*16), pollBits: pollFeliCa, chip: felica{},
	}
	message := textMessage(text)[:len(textMessage(text))*int(bit(text != ""))]
	attributes := []byte{0x10, 0x04, 0x01, 0x00, 0x0D, 0, 0, 0, 0, 0x00, 0x01, 0, 0, byte(len(message))}
	sum := 0
	for _, b := range attributes {
		sum += int(b)
	}
	copy(card.Memory, slices.Concat(attributes, []byte{byte(sum >> 8), byte(sum)}, message))
	return card
}

type felica struct{ stateless }

func (f felica) answer(_ *Reader, c *Card, q request) []byte {
	reply := func(data ...byte) []byte { return success(slices.Concat(c.UID, data)) }
	switch {
	case q.instruction == 0x40 && len(q.body) == 4:
		return reply(unhex("00 F1 00 00 00 01 43 00")...)
	case q.instruction == 0x42 && len(q.body) == 2*int(q.p1):
		return reply(append([]byte{q.p1}, make([]byte, len(q.body))...)...)
	case q.instruction == 0x44:
		return reply(0x00)
	case q.instruction == 0x4A:
		return reply(0x01, 0x12, 0xFC)
	case q.instruction != 0x46 && q.instruction != 0x48:
		return nil
	case q.p1 != 1 || len(q.body) != 2*(1+int(q.p2))+16*int(q.p2)*int(bit(q.instruction == 0x48)):
		return wrongLength
	case q.body[1] != 0 || (q.body[0] != 0x09 && (q.body[0] != 0x0B || q.instruction == 0x48)):
		return reply(0x01, 0xA6)
	}
	if q.p2 > 4 {
		return reply(0xFF, 0xA2)
	}
	read := []byte{0x00, 0x00, q.p2}
	for i := range int(q.p2) {
		block := c.block(int(q.body[3+2*i]), 16)
		if block == nil || q.body[2+2*i] != 0x80 {
			return reply(0x01, 0xA8)
		}
		if q.instruction == 0x48 {
			copy(block, q.body[2+2*int(q.p2)+16*i:])
		}
		read = append(read, block...)
	}
	if q.instruction == 0x48 {
		return reply(0x00, 0x00)
	}
	return reply(read...)
}

// Topaz returns a Topaz 512 that holds an NDEF text, or with "" an empty message.
func Topaz(uid, text string) *Card {
	card := &Card{
		ATR: storageATR("02 00 30"), UID: unhex(uid), Memory: make([]byte, 512), pollBits: pollTopaz, chip: topaz{},
	}
	content := slices.Concat(card.UID, unhex("00 E1 10 3F 00 01 03 F2 30 33 02 03 F0 02 03"), textBlock(text))
	copy(card.Memory[:104], content)
	copy(card.Memory[128:], content[min(104, len(content)):])
	return card
}

type topaz struct{ stateless }

func (topaz) answer(_ *Reader, c *Card, q request) []byte {
	header := []byte{0x12, 0x4C}
	var target []byte
	switch q.instruction {
	case 0x50:
		return success(append(header, c.UID[:4]...))
	case 0x52:
		return success(append(header, c.Memory[:120]...))
	case 0x54, 0x56, 0x58:
		if q.p2>>3 > 0x0E {
			return wrongParameter
		}
		target = c.block(int(q.p2), 1)
	case 0x5A:
		target = c.block(int(q.p2>>4), 128)
	case 0x5C, 0x5E, 0x60:
		target = c.block(int(q.p2), 8)
	default:
		return nil
	}
	erases := q.instruction == 0x56 || q.instruction == 0x5E
	keeps := q.instruction == 0x58 || q.instruction == 0x60
	switch {
	case target == nil:
		return failed
	case len(q.body) != len(target)*int(bit(erases || keeps)):
		return wrongLength
	}
	for i, b := range q.body {
		target[i] = target[i]*bit(keeps) | b
	}
	return success(target)
}

// Vicinity returns an ISO 15693 card of 28 blocks that holds an NDEF text, or with "" a blank one.
func Vicinity(uid, text string) *Card {
	card := &Card{ATR: storageATR("0B 00 14"), UID: unhex(uid), Memory: make([]byte, 28*4), pollBits: pollVicinity}
	card.chip = &vicinity{locked: map[int]bool{}}
	if text != "" {
		copy(card.Memory, append([]byte{0xE1, 0x40, 0x0D, 0x00}, textBlock(text)...))
	}
	return card
}

type vicinity struct {
	stateless
	afi, dsfid byte
	// locked has the blocks, and under the negative of their write commands the AFI and DSFID.
	locked map[int]bool
}

func (v *vicinity) answer(r *Reader, c *Card, q request) []byte {
	switch {
	case q.instruction == 0xB0 && !r.uTrust: // PC/SC's reading of Le, which the uTrust manuals overlook
		return v.blocks(c, 0x23, q.address(), max(1, int(q.le)/4), nil)
	case q.instruction == 0xB0:
		return v.blocks(c, 0x23, q.address(), 1, nil)
	case q.instruction == 0xD6:
		return v.blocks(c, 0x24, q.address(), 1, q.body)
	case q.instruction != 0xFC:
		return nil
	case len(q.body) == 0 || q.address() != 0:
		return wrongParameter
	}
	switch code, arguments := q.body[0], q.body[1:]; {
	case code >= 0x20 && code <= 0x22 && len(arguments) >= 1:
		return v.blocks(c, [3]byte{0x23, 0x24, 0x22}[code-0x20], int(arguments[0]), 1, arguments[1:])
	case (code == 0x23 || code == 0x24 || code == 0x2C) && len(arguments) >= 2:
		return v.blocks(c, code, int(arguments[0]), int(arguments[1])+1, arguments[2:])
	case code == 0x2B && bytes.Equal(arguments, []byte{0}):
		return success(slices.Concat([]byte{0x0F}, c.UID, []byte{v.dsfid, v.afi, byte(len(c.Memory)/4 - 1), 0x03, 0x01}))
	case (code == 0x28 || code == 0x2A) && len(arguments) == 0:
		v.locked[-int(code-1)] = true
	case v.locked[-int(code)]:
		return failed
	case code == 0x27 && len(arguments) == 1:
		v.afi = arguments[0]
	case code == 0x29 && len(arguments) == 1:
		v.dsfid = arguments[0]
	default:
		return wrongLength
	}
	return success(nil)
}

func (v *vicinity) blocks(c *Card, code byte, first, count int, data []byte) []byte {
	if len(data) != 4*count*int(bit(code == 0x24)) {
		return wrongLength
	}
	var reply []byte
	for number := first; number < first+count; number++ {
		switch block := c.block(number, 4); {
		case block == nil, code == 0x24 && v.locked[number]:
			return failed
		case code == 0x22:
			v.locked[number] = true
		case code == 0x23:
			reply = append(reply, block...)
		case code == 0x24:
			copy(block, data[4*(number-first):])
		default:
			reply = append(reply, bit(v.locked[number]))
		}
	}
	return success(reply)
}

// StudentCard returns a FeliCa whose second system, FE00, holds the data under service 1A8B.
func StudentCard(idm, data string) *Card {
	card := FeliCa(idm, "")
	second := FeliCa(idm, "")
	second.UID[0] |= 0x10 // the system's number
	copy(second.Memory, data)
	card.chip = &twoSystems{second: second}
	return card
}

// twoSystems answers as the system that was last polled for.
type twoSystems struct {
	second   *Card
	inSecond bool
}

func (s *twoSystems) reset() { s.inSecond = false }

func (s *twoSystems) answer(r *Reader, c *Card, q request) []byte {
	if q.instruction == 0x40 && len(q.body) == 4 {
		isSecond := bytes.HasPrefix(q.body, unhex("FE 00"))
		if !isSecond && !bytes.HasPrefix(q.body, unhex("FF FF")) {
			return []byte{0x64, 0x01}
		}
		s.inSecond = isSecond
	}
	if !s.inSecond {
		return felica{}.answer(r, c, q)
	}
	if service, isData := bytes.CutPrefix(q.body, unhex("8B 1A")); isData {
		q.body = append(unhex("0B 00"), service...)
	}
	return felica{}.answer(r, s.second, q)
}

// activeUID is the less convenient of the two things that a reader might give for such a card.
func (c *Card) activeUID() []byte {
	if systems, has := c.chip.(*twoSystems); has && systems.inSecond {
		return systems.second.UID
	}
	return c.UID
}
