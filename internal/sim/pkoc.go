package sim

import (
	"bytes"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"slices"
)

// PKOC returns a PKOC card and its number, in hex. Its key is made from the seed.
func PKOC(uid, seed string) (card *Card, number string) {
	key := keyFrom(seed)
	point := must(key.PublicKey.Bytes())
	return processorCard(uid, &pkocChip{key: key, point: point}), fmt.Sprintf("%X", point[1:33])
}

// CopiedPKOC returns a card that shows the number of the one with that seed, and lacks its key.
func CopiedPKOC(uid, seed string) *Card {
	return processorCard(uid, &pkocChip{key: keyFrom("not " + seed), point: must(keyFrom(seed).PublicKey.Bytes())})
}

// PKOCPhone returns an Android phone with a PKOC app, and its number. Android answers 6F00 to any command but a SELECT
// while no app is selected.
func PKOCPhone(seed string) (card *Card, number string) {
	card, number = PKOC("08A1B2C3", seed)
	card.ATR = atrWith(nil)
	card.chip.(*pkocChip).android = true
	return card, number
}

func keyFrom(seed string) *ecdsa.PrivateKey {
	scalar := sha256.Sum256([]byte(seed))
	scalar[0] &= 0x7F // below the curve's order
	return must(ecdsa.ParseRawPrivateKey(elliptic.P256(), scalar[:]))
}

type pkocChip struct {
	key      *ecdsa.PrivateKey
	point    []byte
	selected bool
	android  bool
}

func (p *pkocChip) reset() { p.selected = false }

func (p *pkocChip) answer(_ *Reader, _ *Card, q request) []byte {
	switch {
	case q.class == 0xFF:
		return nil
	case q.class == 0x00 && q.instruction == 0xA4:
		p.selected = bytes.Equal(q.body, unhex("A0 00 00 08 98 00 00 01"))
		if p.selected {
			return success(unhex("5C 02 01 00"))
		}
		return notFound
	case p.android && !p.selected:
		return []byte{0x6F, 0x00}
	case q.class != 0x80 || q.instruction != 0x80 || !p.selected:
		return wrongClass
	case q.address() != 1 || len(q.body) != 0x38 || !bytes.HasPrefix(q.body, unhex("5C 02 01 00 4C 10")) ||
		!bytes.Equal(q.body[22:24], unhex("4D 20")):
		return wrongData
	}
	digest := sha256.Sum256(q.body[6:22])
	r, s, err := ecdsa.Sign(rand.Reader, p.key, digest[:])
	if err != nil {
		return failed
	}
	return success(slices.Concat(unhex("5A 41"), p.point, unhex("9E 40"), r.FillBytes(make([]byte, 32)),
		s.FillBytes(make([]byte, 32))))
}
