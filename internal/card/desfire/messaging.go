package desfire

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/subtle"
	"encoding/binary"
	"slices"

	"utrust-agent/internal/card"
	"utrust-agent/internal/card/apdu"
)

// cutMAC splits a response from the MAC at its end. Both are nil for one that is too short.
func cutMAC(answer []byte, length int) (content, mac []byte) {
	end := len(answer) - length
	if end < 0 {
		return nil, nil
	}
	return answer[:end:end], answer[end:]
}

// withoutPadding returns what comes before 80 and any zeros, or nil where the data does not end so within a block.
func withoutPadding(data []byte, blockSize int) []byte {
	rest, marked := bytes.CutSuffix(bytes.TrimRight(data, "\x00"), []byte{0x80})
	if !marked || len(data)-len(rest) > blockSize {
		return nil
	}
	return rest
}

// ev1Messaging has one IV that runs through the whole session.
type ev1Messaging struct {
	block cipher.Block
	iv    []byte
}

func (m *ev1Messaging) seal(command byte, data []byte, _ card.Protection) []byte {
	m.iv = cmac(m.block, m.iv, append([]byte{command}, data...))
	return data
}

func withStatus(content []byte) []byte { return slices.Concat(content, []byte{0x00}) }

func (m *ev1Messaging) open(answer []byte, protection card.Protection, length int) []byte {
	if protection == card.Full {
		return m.decipherChecked(answer, length)
	}
	// Here even a plain file comes with a MAC.
	content, mac := cutMAC(answer, 8)
	m.iv = cmac(m.block, m.iv, withStatus(content))
	if !same(mac, m.iv[:8]) {
		return nil
	}
	return content
}

func (m *ev1Messaging) decipherChecked(answer []byte, length int) []byte {
	const crcLength = 4
	size := m.block.BlockSize()
	plain := decipher(m.block, m.iv, answer)
	if plain == nil {
		return nil
	}
	// The IV moves on only with success, so that the answer can be tried at another length.
	holds := func(length int, marker byte, total int) bool {
		ok := length > 0 && total == len(plain) &&
			same(plain, padded(slices.Concat(plain[:length], crc32Of(withStatus(plain[:length]))), marker, total))
		if ok {
			m.iv = lastBlock(m.block, answer)
		}
		return ok
	}
	if length > 0 {
		if holds(length, 0x00, roundUp(length+crcLength, size)) {
			return plain[:length]
		}
		return nil
	}
	// The padding of a whole file begins with 80. Where the data and its CRC fill their blocks, there may be none.
	for _, length := range []int{len(withoutPadding(plain, size)) - crcLength, len(plain) - crcLength} {
		if holds(length, 0x80, len(plain)) {
			return plain[:length]
		}
	}
	return nil
}

// legacyMessaging starts each message afresh.
type legacyMessaging struct{ block cipher.Block }

func (legacyMessaging) seal(_ byte, data []byte, _ card.Protection) []byte { return data }

func (m legacyMessaging) open(answer []byte, protection card.Protection, length int) []byte {
	const macLength, crcLength = 4, 2
	size := m.block.BlockSize()
	switch protection {
	case card.Plain:
		return answer
	case card.MAC:
		content, mac := cutMAC(answer, macLength)
		if len(content) > 0 && same(mac,
			lastBlock(m.block, encipher(m.block, zeros(m.block), padded(content, 0, roundUp(len(content), size))))[:macLength]) {
			return content
		}
	case card.Full:
		plain := decipher(m.block, zeros(m.block), answer)
		if len(plain) == roundUp(length+crcLength, size) &&
			same(plain, padded(slices.Concat(plain[:length], apdu.CRCA(plain[:length])), 0, len(plain))) {
			return plain[:length]
		}
	}
	return nil
}

// ev2Messaging binds each message to the transaction, and to its place in it.
type ev2Messaging struct {
	encipherment, authentication cipher.Block
	transaction                  []byte
	counter                      uint16
}

func newEV2Messaging(key cipher.Block, ours, theirs, transaction []byte) *ev2Messaging {
	mixed := make([]byte, 6)
	subtle.XORBytes(mixed, ours[2:8], theirs[:6])
	vector := slices.Concat([]byte{0x00, 0x01, 0x00, 0x80}, ours[:2], mixed, theirs[6:], ours[8:])
	derive := func(label ...byte) cipher.Block {
		block, _ := aes.NewCipher(cmac(key, zeros(key), append(label, vector...))) // a CMAC is one block long
		return block
	}
	return &ev2Messaging{encipherment: derive(0xA5, 0x5A), authentication: derive(0x5A, 0xA5), transaction: transaction}
}

func (m *ev2Messaging) count() []byte { return binary.LittleEndian.AppendUint16(nil, m.counter) }

func (m *ev2Messaging) mac(first byte, data []byte) (short []byte) {
	whole := cmac(m.authentication, zeros(m.authentication), slices.Concat([]byte{first}, m.count(), m.transaction, data))
	for i := 1; i < len(whole); i += 2 {
		short = append(short, whole[i])
	}
	return short
}

func (m *ev2Messaging) seal(command byte, data []byte, protection card.Protection) []byte {
	if protection != card.Plain {
		data = slices.Concat(data, m.mac(command, data))
	}
	m.counter++
	return data
}

func (m *ev2Messaging) open(answer []byte, protection card.Protection, _ int) []byte {
	if protection == card.Plain {
		return answer
	}
	content, mac := cutMAC(answer, 8)
	if !same(mac, m.mac(0x00, content)) {
		return nil
	}
	if protection == card.MAC {
		return content
	}
	iv := encipher(m.encipherment, zeros(m.encipherment),
		padded(slices.Concat([]byte{0x5A, 0xA5}, m.transaction, m.count()), 0, aes.BlockSize))
	return withoutPadding(decipher(m.encipherment, iv, content), aes.BlockSize)
}
