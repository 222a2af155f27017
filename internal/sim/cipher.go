package sim

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/des"
	"math/big"
	"slices"
)

// cipherChain is CBC with an IV that runs on from one message to the next. The cards share no code with the agent, so
// that a mistake in one does not hide the same in the other.
type cipherChain struct {
	block cipher.Block
	iv    []byte
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func newChain(key []byte, isAES bool) *cipherChain {
	if isAES {
		return (&cipherChain{block: must(aes.NewCipher(key))}).fresh()
	}
	return (&cipherChain{block: must(des.NewTripleDESCipher(bytes.Repeat(key, 3)[:24]))}).fresh()
}

// fresh has the same key, and an IV of zeros.
func (c *cipherChain) fresh() *cipherChain {
	return &cipherChain{block: c.block, iv: make([]byte, c.block.BlockSize())}
}

// xor is as long as a, and fills b up with zeros.
func xor(a, b []byte) []byte {
	mixed := bytes.Clone(a)
	for i := range b {
		mixed[i] ^= b[i]
	}
	return mixed
}

// encrypt fills the last block up with zeros.
func (c *cipherChain) encrypt(plain []byte) (sealed []byte) {
	for part := range slices.Chunk(plain, len(c.iv)) {
		c.iv = xor(c.iv, part)
		c.block.Encrypt(c.iv, c.iv)
		sealed = append(sealed, c.iv...)
	}
	return sealed
}

func (c *cipherChain) decrypt(sealed []byte) (plain []byte) {
	for part := range slices.Chunk(sealed, len(c.iv)) {
		opened := make([]byte, len(part))
		c.block.Decrypt(opened, part)
		plain = append(plain, xor(opened, c.iv)...)
		c.iv = part
	}
	return plain
}

// cmac pads the message to whole blocks, and to at least that many bytes.
func (c *cipherChain) cmac(message []byte, atLeast int) []byte {
	size := len(c.iv)
	modulus := new(big.Int).SetBit(big.NewInt(map[int]int64{8: 0x1B, 16: 0x87}[size]), 8*size, 1)
	subkey := new(big.Int).SetBytes(c.fresh().encrypt(make([]byte, size)))
	nextSubkey := func() {
		if subkey.Lsh(subkey, 1).Bit(8*size) == 1 {
			subkey.Xor(subkey, modulus)
		}
	}
	nextSubkey()
	isShort := func() bool { return len(message) < max(size, atLeast) || len(message)%size != 0 }
	if isShort() {
		nextSubkey()
		message = append(bytes.Clone(message), 0x80)
	}
	for isShort() {
		message = append(message, 0x00)
	}
	c.encrypt(xor(message, subkey.FillBytes(make([]byte, len(message)))))
	return c.iv
}

func crc16(crc uint16, data []byte) uint16 {
	for i := range 8 * len(data) {
		feedback := (byte(crc) ^ data[i/8]>>(i%8)) & 1
		crc >>= 1
		if feedback == 1 {
			crc ^= 0x8408
		}
	}
	return crc
}
