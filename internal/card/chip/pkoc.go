package chip

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/sha256"
	"errors"
	"io"
	"math/big"
	"slices"

	"utrust-agent/internal/card"
	"utrust-agent/internal/card/apdu"
	"utrust-agent/internal/refusal"
)

// pkocReaderID is the same at every desk. The card does not sign it.
var pkocReaderID = sha256.Sum256([]byte("utrust-agent"))

// ReadPKOC has the card sign a fresh challenge, and returns the X coordinate of the public key that it has so proved.
func (c *Chip) ReadPKOC() ([]byte, error) { return c.challengePKOC(pkocReaderID[:]) }

func (c *Chip) challengePKOC(readerID []byte) ([]byte, error) {
	const tagVersions, tagNonce, tagReader, tagKey, tagSignature = 0x5C, 0x4C, 0x4D, 0x5A, 0x9E
	offer, err := c.selectWithResponse(card.PKOCApplication)
	if status, _ := errors.AsType[apdu.StatusWord](err); slices.Contains(absentStatuses, status) {
		return nil, errNoApplication(card.PKOCApplication)
	}
	if err != nil {
		return nil, err
	}
	var version []byte
	for offered := range slices.Chunk(apdu.Find(offer, tagVersions), 2) {
		if version == nil && len(offered) == 2 && offered[0] == 1 {
			version = offered
		}
	}
	if version == nil {
		return nil, refusal.New(refusal.CardDeclined, "the card offers no version 1 of PKOC",
			"tap again; if it stays, use another card")
	}
	nonce := make([]byte, 16)
	if _, err := io.ReadFull(c.random, nonce); err != nil {
		return nil, err
	}
	body := slices.Concat(apdu.Tagged(tagVersions, version), apdu.Tagged(tagNonce, nonce),
		apdu.Tagged(tagReader, readerID))
	answer, err := c.transmitChained(apdu.WithLe(append([]byte{0x80, 0x80, 0x00, 0x01, byte(len(body))}, body...))...)
	if err != nil {
		return nil, err
	}
	point := apdu.Find(answer, tagKey)
	signature := apdu.Find(answer, tagSignature)
	key, err := ecdsa.ParseUncompressedPublicKey(elliptic.P256(), point)
	digest := sha256.Sum256(nonce)
	const half = 32
	if err != nil || len(signature) != 2*half ||
		!ecdsa.Verify(key, digest[:], new(big.Int).SetBytes(signature[:half]), new(big.Int).SetBytes(signature[half:])) {
		return nil, refusal.New(refusal.ProofFailed, "the card's signature of the challenge does not hold",
			"tap again; if it stays, the card is a copy")
	}
	return point[1:][:half], nil
}
