package sim

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"slices"
)

// sessionGuard is the card's side of a session.
type sessionGuard interface {
	// admit takes a command with whatever follows its data, and returns a status.
	admit(command byte, data, trailer []byte, mode FileMode) byte
	protect(content []byte, mode FileMode, wholeFile bool) []byte
}

func turned(nonce []byte) []byte { return append(bytes.Clone(nonce[1:]), nonce[0]) }

func (v *desfireChip) beginAuthentication(command byte, body []byte) []byte {
	v.guard = nil
	switch {
	case len(body) != 1+int(bit(command == 0x71)):
		return v.fail(vaultLength)
	case v.applet == nil || int(body[0]) >= len(v.applet.Keys):
		return v.fail(vaultNoKey)
	}
	key := v.applet.Keys[body[0]]
	if v.applet.AES != (command == 0xAA || command == 0x71) || (command == 0x0A && len(key) == 24) {
		return v.fail(vaultNotProved)
	}
	v.keyNumber = body[0]
	size := 8
	if v.applet.AES || len(key) == 24 {
		size = 16
	}
	b := randomBytes(size)
	chain := newChain(key, v.applet.AES)
	v.continuation = func(response []byte) []byte { return v.finishAuthentication(command, chain, b, response) }
	return native(vaultMore, chain.encrypt(b))
}

func (v *desfireChip) finishAuthentication(command byte, chain *cipherChain, b, response []byte) []byte {
	if len(response) != 2*len(b) {
		return v.fail(vaultLength)
	}
	var nonces []byte
	switch command {
	case 0x0A:
		first := chain.fresh().encrypt(response[:8])
		nonces = append(first, xor(chain.fresh().encrypt(response[8:]), response[:8])...)
		chain = chain.fresh()
	case 0x71:
		nonces = chain.fresh().decrypt(response)
		chain = chain.fresh()
	default:
		nonces = chain.decrypt(response)
	}
	a := nonces[:len(b)]
	if !bytes.Equal(nonces[len(b):], turned(b)) {
		return v.fail(vaultNotProved)
	}
	proof := turned(a)
	switch command {
	case 0x0A:
		v.guard = legacyGuard{v.sessionChain(a, b)}
	case 0x71:
		guard := newEV2Guard(chain, a, b)
		proof = slices.Concat(guard.transaction, proof, make([]byte, 12))
		v.guard = guard
	default:
		v.guard = ev1Guard{v.sessionChain(a, b)}
	}
	return native(vaultDone, chain.encrypt(proof))
}

func (v *desfireChip) sessionChain(a, b []byte) *cipherChain {
	key := v.applet.Keys[v.keyNumber]
	session := slices.Concat(a[0:4], b[0:4])
	switch {
	case v.applet.AES:
		session = slices.Concat(session, a[12:16], b[12:16])
	case len(key) == 24:
		session = slices.Concat(session, a[6:10], b[6:10], a[12:16], b[12:16])
	case len(key) == 16 && !bytes.Equal(key[:8], key[8:]):
		session = slices.Concat(session, a[4:8], b[4:8])
	}
	return newChain(session, v.applet.AES)
}

type ev1Guard struct{ *cipherChain }

func (g ev1Guard) admit(command byte, data, trailer []byte, _ FileMode) byte {
	g.cmac(append([]byte{command}, data...), 0)
	return vaultLength * bit(len(trailer) > 0)
}

func (g ev1Guard) protect(content []byte, mode FileMode, wholeFile bool) []byte {
	withStatus := append(bytes.Clone(content), vaultDone)
	if mode != ModeFull {
		return slices.Concat(content, g.cmac(withStatus, 0)[:8])
	}
	plain := binary.LittleEndian.AppendUint32(bytes.Clone(content), ^crc32.ChecksumIEEE(withStatus))
	if wholeFile && len(plain)%len(g.iv) != 0 {
		plain = append(plain, 0x80)
	}
	return g.encrypt(plain)
}

type legacyGuard struct{ *cipherChain }

func (legacyGuard) admit(_ byte, _, trailer []byte, _ FileMode) byte {
	return vaultLength * bit(len(trailer) > 0)
}

func (g legacyGuard) protect(content []byte, mode FileMode, _ bool) []byte {
	chain := g.fresh()
	switch mode {
	case ModeMAC:
		chain.encrypt(content)
		return slices.Concat(content, chain.iv[:4])
	case ModeFull:
		return chain.encrypt(binary.LittleEndian.AppendUint16(bytes.Clone(content), crc16(0x6363, content)))
	}
	return content
}

type ev2Guard struct {
	secrecy, integrity *cipherChain
	transaction        []byte
	commands           uint16
}

func newEV2Guard(key *cipherChain, a, b []byte) *ev2Guard {
	seed := slices.Concat(unhex("00 01 00 80"), a[0:2], xor(a[2:8], b[0:6]), b[6:16], a[8:16])
	return &ev2Guard{
		secrecy:     newChain(key.fresh().cmac(append(unhex("A5 5A"), seed...), 0), true),
		integrity:   newChain(key.fresh().cmac(append(unhex("5A A5"), seed...), 0), true),
		transaction: randomBytes(4),
	}
}

func (g *ev2Guard) sign(lead byte, data []byte) []byte {
	m := g.integrity.fresh().cmac(slices.Concat([]byte{lead, byte(g.commands), byte(g.commands >> 8)}, g.transaction,
		data), 0)
	return []byte{m[1], m[3], m[5], m[7], m[9], m[11], m[13], m[15]}
}

func (g *ev2Guard) admit(command byte, data, trailer []byte, mode FileMode) byte {
	var due []byte
	if mode != ModePlain {
		due = g.sign(command, data)
	}
	g.commands++
	if len(trailer) != len(due) {
		return vaultLength
	}
	return vaultIntegrity * bit(!bytes.Equal(trailer, due))
}

func (g *ev2Guard) protect(content []byte, mode FileMode, _ bool) []byte {
	if mode == ModePlain {
		return content
	}
	if mode == ModeFull {
		chain := g.secrecy.fresh()
		// Gives the IV.
		chain.encrypt(slices.Concat(unhex("5A A5"), g.transaction, []byte{byte(g.commands), byte(g.commands >> 8)}))
		content = chain.encrypt(append(bytes.Clone(content), 0x80))
	}
	return slices.Concat(content, g.sign(vaultDone, content))
}
