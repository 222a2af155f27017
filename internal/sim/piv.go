package sim

import (
	"bytes"
	"cmp"
	"crypto"
	"crypto/ecdsa"
	"crypto/rand"
	"crypto/rsa"
	"math/big"
	"slices"
)

// PIV returns a PIV card without a key. Its CHUID has the given FASC-N, the UUID and expiry of GSA's test card 01, and
// zeros the length of a real signature.
func PIV(uid, fascn string) *Card {
	chuid := slices.Concat(unhex("3019"+fascn+"3410 7B13D0E61F6E478EA0AABE0F9AD64A6C 3508 3230333231323032 3E82080E"),
		make([]byte, 0x080E), unhex("FE00"))
	return processorCard(uid, &pivChip{objects: map[byte][]byte{0x02: chuid}})
}

// PIVWithKey returns a PIV card with a card authentication key, RSA-2048, P-256 or P-384, and that key's certificate.
func PIVWithKey(uid string, chuid, certificate []byte, key crypto.Signer) *Card {
	wrapped := slices.Concat(ber(0x70, certificate), unhex("71 01 00 FE 00"))
	if bytes.HasPrefix(certificate, []byte{0x1F, 0x8B}) {
		wrapped[len(wrapped)-3] = 0x01 // gzip
	} else if bytes.HasPrefix(certificate, []byte{0x78}) {
		wrapped[len(wrapped)-3] = 0x80 // zlib
	}
	return processorCard(uid, &pivChip{objects: map[byte][]byte{0x01: wrapped, 0x02: chuid}, key: key})
}

func ber(tag byte, value []byte) []byte {
	length := big.NewInt(int64(len(value))).Bytes()
	if len(value) == 0 || len(value) > 0x7F {
		length = append([]byte{0x80*bit(len(value) > 0) | byte(len(length))}, length...)
	}
	return slices.Concat([]byte{tag}, length, value)
}

type pivChip struct {
	// objects are by the last byte of their names.
	objects map[byte][]byte
	key     crypto.Signer

	selected bool
	// chained is what has come of a chain of commands, and pending waits for GET RESPONSE.
	chained, pending []byte
}

func (p *pivChip) reset() {
	p.selected = false
	p.chained = nil
	p.pending = nil
}

func (p *pivChip) answer(_ *Reader, _ *Card, q request) []byte {
	if q.class == 0xFF {
		return nil
	}
	body := append(p.chained, q.body...)
	pending := p.pending
	p.chained = nil
	p.pending = nil
	switch {
	case q.class&^0x10 != 0:
		return wrongClass
	case q.instruction == 0xA4 && q.p1 == 0x04 && len(body) >= 5 &&
		bytes.HasPrefix(unhex("A0 00 00 03 08 00 00 10 00 01 00"), body):
		p.selected = true
		return success(unhex("61 11 4F 06 00 00 10 00 01 00 79 07 4F 05 A0 00 00 03 08"))
	case !p.selected:
	case q.class == 0x10:
		p.chained = body
		return success(nil)
	case q.instruction == 0xC0 && pending != nil:
		return p.give(pending, q.le)
	case q.instruction == 0xCB && len(body) == 5 && bytes.HasPrefix(body, unhex("5C 03 5F C1")) &&
		p.objects[body[4]] != nil:
		return p.give(ber(0x53, p.objects[body[4]]), q.le)
	case q.instruction == 0x87 && q.p2 == 0x9E:
		if signature := p.sign(q.p1, body); signature != nil {
			return p.give(ber(0x7C, ber(0x82, signature)), q.le)
		}
		return wrongData
	}
	return notFound
}

func (p *pivChip) give(answer []byte, le byte) []byte {
	length := cmp.Or(int(le), 256)
	if len(answer) <= length {
		return success(answer)
	}
	p.pending = answer[length:]
	return slices.Concat(answer[:length], []byte{0x61, byte(min(256, len(p.pending)))})
}

func (p *pivChip) sign(algorithm byte, template []byte) []byte {
	switch key := p.key.(type) {
	case *rsa.PrivateKey:
		if block, found := bytes.CutPrefix(template, unhex("7C 82 01 06 82 00 81 82 01 00")); found && algorithm == 0x07 &&
			len(block) == 256 {
			return new(big.Int).Exp(new(big.Int).SetBytes(block), key.D, key.N).FillBytes(make([]byte, 256))
		}
	case *ecdsa.PrivateKey:
		size := key.Params().BitSize / 8
		digest, found := bytes.CutPrefix(template, []byte{0x7C, byte(size + 4), 0x82, 0x00, 0x81, byte(size)})
		if found && algorithm == map[int]byte{32: 0x11, 48: 0x14}[size] && len(digest) == size {
			return must(ecdsa.SignASN1(rand.Reader, key, digest))
		}
	}
	return nil
}
