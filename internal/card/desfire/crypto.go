package desfire

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/des"
	"crypto/subtle"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"slices"

	"utrust-agent/internal/card"
	"utrust-agent/pacs"
)

// newCipher takes an AES key, or one, two or three DES keys.
func newCipher(kind card.Cipher, key []byte) (cipher.Block, error) {
	switch {
	case kind.IsAES():
		return aes.NewCipher(key)
	case len(key) == 8:
		return des.NewCipher(key)
	case len(key) == 16:
		return des.NewTripleDESCipher(slices.Concat(key, key[:8]))
	}
	return des.NewTripleDESCipher(key)
}

func zeros(block cipher.Block) []byte { return make([]byte, block.BlockSize()) }

func lastBlock(block cipher.Block, data []byte) []byte { return data[len(data)-block.BlockSize():] }

func encipher(block cipher.Block, iv, plain []byte) []byte {
	out := make([]byte, len(plain))
	cipher.NewCBCEncrypter(block, iv).CryptBlocks(out, plain)
	return out
}

// decipher returns nil for anything but whole blocks.
func decipher(block cipher.Block, iv, enciphered []byte) []byte {
	if len(enciphered) == 0 || len(enciphered)%block.BlockSize() != 0 {
		return nil
	}
	out := make([]byte, len(enciphered))
	cipher.NewCBCDecrypter(block, iv).CryptBlocks(out, enciphered)
	return out
}

func same(a, b []byte) bool { return subtle.ConstantTimeCompare(a, b) == 1 }

// roundUp returns the least whole number of blocks, in bytes, that holds a length.
func roundUp(length, blockSize int) int { return (length + blockSize - 1) / blockSize * blockSize }

// padded fills data up to a length with zeros, the first of which is replaced by marker.
func padded(data []byte, marker byte, length int) []byte {
	out := make([]byte, length)
	if copy(out, data) < length {
		out[len(data)] = marker
	}
	return out
}

// double is multiplication by x in CMAC's field.
func double(value []byte) []byte {
	out := make([]byte, len(value))
	var carry byte
	for i, b := range slices.Backward(value) {
		out[i] = b<<1 | carry
		carry = b >> 7
	}
	reduction := map[int]byte{8: 0x1B, 16: 0x87}[len(value)]
	out[len(out)-1] ^= reduction & -carry
	return out
}

// cmacOver is CMAC with two freedoms that NXP takes and no library offers: it starts from an IV, and pads to a given
// length.
func cmacOver(block cipher.Block, iv, message []byte, length int) []byte {
	subkey := double(encipher(block, zeros(block), zeros(block)))
	if len(message) < length {
		subkey = double(subkey)
	}
	whole := padded(message, 0x80, length)
	subtle.XORBytes(lastBlock(block, whole), lastBlock(block, whole), subkey)
	return lastBlock(block, encipher(block, iv, whole))
}

func cmac(block cipher.Block, iv, message []byte) []byte {
	return cmacOver(block, iv, message, roundUp(max(1, len(message)), block.BlockSize()))
}

// crc32Of is IEEE's without the final inversion.
func crc32Of(data []byte) []byte {
	return binary.LittleEndian.AppendUint32(nil, ^crc32.ChecksumIEEE(data))
}

// Diversify derives one card's key from the site's, by NXP's AN10922. The input is shorter than two blocks.
func Diversify(kind card.Cipher, key, input []byte) ([]byte, error) {
	block, err := newCipher(kind, key)
	if err != nil {
		return nil, err
	}
	constants := map[int][]byte{16: {0x21, 0x22}, 24: {0x31, 0x32, 0x33}}[len(key)]
	if kind.IsAES() {
		constants = []byte{0x01}
	}
	if constants == nil || len(input) >= 2*block.BlockSize() {
		return nil, errors.New("the key or the input does not suit AN10922")
	}
	var derived []byte
	for _, constant := range constants {
		derived = append(derived, cmacOver(block, zeros(block), append([]byte{constant}, input...), 2*block.BlockSize())...)
	}
	return derived, nil
}

// VerifySignature checks the signature that binds an AN10957 object to its card's UID.
func VerifySignature(siteKey, uid []byte, object pacs.AN10957) bool {
	key, err := Diversify(card.AES, siteKey, uid)
	if err != nil {
		return false
	}
	block, _ := aes.NewCipher(key) // it is one block long
	return same(cmac(block, padded(uid, 0x80, aes.BlockSize), object.Signed)[:8], object.Signature)
}
