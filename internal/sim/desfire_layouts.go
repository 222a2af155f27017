package sim

import (
	"fmt"
	"slices"
)

// CardKey derives a card's AES key from its site's, by AN10922. Both arguments are hex.
func CardKey(siteKey, input string) []byte {
	return newChain(unhex(siteKey), true).cmac(unhex("01"+input), 32)
}

// IdentivTS returns an Identiv TS card with bits that are written with 0 and 1. Its key 2 is uidKey, as it is.
func IdentivTS(uid, bits, siteKey, uidKey string) *Card {
	wiegand := append([]byte{byte(len(bits))}, packBits(bits)...)
	file := slices.Concat([]byte{0x0A, byte(len(wiegand) + 2), 0x22, byte(len(wiegand))}, wiegand)
	return SecureDESFire(uid, Applet{
		ID: "5354FF", AES: true, Keys: [][]byte{randomBytes(16), CardKey(siteKey, uid+"FF5453"), unhex(uidKey)},
		Files: map[byte]DataFile{1: {Mode: ModeFull, ReadKey: 1, Content: file}},
	})
}

// AN10957 returns a card with that note's data object, whose signature is made for the card signedFor.
func AN10957(uid, signedFor string, site, credential int, siteKey string) *Card {
	object := append(unhex(fmt.Sprintf("0100 %010d %016d", site, credential)), make([]byte, 25)...)
	chain := newChain(CardKey(siteKey, signedFor), true)
	chain.iv = xor(chain.iv, unhex(signedFor+"80"))
	return SecureDESFire(uid, Applet{
		ID: "F032F5", AES: true, Keys: [][]byte{randomBytes(16), CardKey(siteKey, uid)},
		Files: map[byte]DataFile{2: {Mode: ModeFull, ReadKey: 1, Content: slices.Concat(object, chain.cmac(object, 0)[:8])}},
	})
}
