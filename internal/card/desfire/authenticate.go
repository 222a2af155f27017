package desfire

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/subtle"
	"errors"
	"fmt"
	"io"
	"slices"

	"utrust-agent/internal/card"
	"utrust-agent/internal/card/apdu"
	"utrust-agent/internal/refusal"
)

var authenticateCommands = map[card.Cipher]byte{
	card.AES: 0xAA, card.AESEV2: 0x71, card.TripleDES: 0x1A, card.Legacy: 0x0A,
}

var errAuthFailed = refusal.New(refusal.ProofFailed, "the card accepted the key, and could not show that it has it too",
	"tap again; if it stays, the card is not genuine")

// explainRejection never repeats the key.
func explainRejection(err error, number int) error {
	if status, _ := errors.AsType[apdu.StatusWord](err); status>>8 == done>>8 {
		return refusal.New(refusal.KeyRejected,
			fmt.Sprintf("the card rejects key number %d, with status %02X", number, byte(status)),
			"check key, key_number, cipher and diversify in the rule")
	}
	return err
}

func rotated(nonce []byte) []byte { return slices.Concat(nonce[1:], nonce[:1]) }

// Authenticate runs mutual authentication with a key. It does not retry.
func (d *Session) Authenticate(kind card.Cipher, number int, key []byte) error {
	d.secure = nil
	block, err := newCipher(kind, key)
	if err != nil {
		return err
	}
	opening := []byte{byte(number)}
	if kind == card.AESEV2 {
		opening = append(opening, 0)
	}
	challenge, more, err := d.frame(authenticateCommands[kind], opening)
	if err != nil {
		return explainRejection(err, number)
	}
	ours := make([]byte, nonceLength(kind, key))
	if _, err := io.ReadFull(d.Random, ours); err != nil {
		return err
	}
	if !more || len(challenge) != len(ours) {
		return refusal.New(refusal.KeyRejected, "the card's challenge does not suit the key's length",
			"check key and cipher in the rule")
	}
	theirs := decipher(block, zeros(block), challenge)
	response, nextIV := respond(kind, block, challenge, slices.Concat(ours, rotated(theirs)))
	answer, more, err := d.frame(moreFrames, response)
	if err != nil {
		return explainRejection(err, number)
	}
	proof := decipher(block, nextIV, answer)
	var transaction []byte
	if kind == card.AESEV2 && len(proof) == 2*aes.BlockSize {
		transaction = proof[:4]
		proof = proof[4:][:aes.BlockSize]
	}
	if more || !same(proof, rotated(ours)) || (kind == card.AESEV2) != (transaction != nil) {
		return errAuthFailed
	}
	if kind == card.AESEV2 {
		d.secure = newEV2Messaging(block, ours, theirs, transaction)
		return nil
	}
	session, _ := newCipher(kind, sessionKey(kind, key, ours, theirs)) // its length is one that the cipher takes
	d.secure = &ev1Messaging{block: session, iv: zeros(session)}
	if kind == card.Legacy {
		d.secure = legacyMessaging{session}
	}
	return nil
}

func nonceLength(kind card.Cipher, key []byte) int {
	if kind.IsAES() || len(key) == 24 {
		return 16
	}
	return 8
}

// respond returns the host's cryptogram, and the IV of the card's last one.
func respond(kind card.Cipher, block cipher.Block, challenge, nonces []byte) (response, nextIV []byte) {
	switch kind {
	case card.AESEV2:
		return encipher(block, zeros(block), nonces), zeros(block)
	case card.Legacy:
		// The first cards could only encipher, so the host deciphers what it sends.
		response = make([]byte, len(nonces))
		block.Decrypt(response, nonces)
		subtle.XORBytes(response[8:], response[:8], nonces[8:])
		block.Decrypt(response[8:], response[8:])
		return response, zeros(block)
	}
	response = encipher(block, lastBlock(block, challenge), nonces)
	return response, lastBlock(block, response)
}

func sessionKey(kind card.Cipher, key, ours, theirs []byte) []byte {
	var starts []int
	switch {
	case kind.IsAES():
		starts = []int{0, 12}
	case len(key) == 24:
		starts = []int{0, 6, 12}
	case len(key) == 16 && !same(key[:8], key[8:]):
		starts = []int{0, 4}
	default:
		starts = []int{0}
	}
	var session []byte
	for _, start := range starts {
		session = slices.Concat(session, ours[start:][:4], theirs[start:][:4])
	}
	return session
}
