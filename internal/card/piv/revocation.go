package piv

import (
	"bytes"
	"crypto"
	"crypto/ecdsa"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
	"errors"
	"math/big"
	"slices"
	"time"

	"golang.org/x/crypto/cryptobyte"
	"golang.org/x/crypto/cryptobyte/asn1"

	"utrust-agent/internal/card/apdu"
)

// revocationList keeps only a digest of each serial number. The standard library's form takes many times the room,
// and a federal issuer's list can have a million entries.
type revocationList struct {
	// RevocationList has no entries.
	*x509.RevocationList
	file    string
	serials []serialDigest
	// signedDigest is that of all that the issuer has signed, under signedWith.
	signedDigest []byte
	signedWith   crypto.Hash
	// isDelta is set for a list of changes. scope is set for one that covers only some of its issuer's certificates.
	isDelta bool
	scope   []byte
	// flaw says why RFC 5280 forbids relying on the list. Its entries still revoke.
	flaw error
}

type serialDigest [16]byte

func digestOf(serial *big.Int) serialDigest {
	sum := sha256.Sum256(append(serial.Bytes(), byte(serial.Sign())))
	return serialDigest(sum[:16])
}

func compareDigests(a, b serialDigest) int { return bytes.Compare(a[:], b[:]) }

var errNoList = errors.New("this is no revocation list")

var listHashes = map[x509.SignatureAlgorithm]crypto.Hash{
	x509.SHA256WithRSA: crypto.SHA256, x509.SHA384WithRSA: crypto.SHA384, x509.SHA512WithRSA: crypto.SHA512,
	x509.SHA256WithRSAPSS: crypto.SHA256, x509.SHA384WithRSAPSS: crypto.SHA384, x509.SHA512WithRSAPSS: crypto.SHA512,
	x509.ECDSAWithSHA256: crypto.SHA256, x509.ECDSAWithSHA384: crypto.SHA384, x509.ECDSAWithSHA512: crypto.SHA512,
}

func sequenceOf(parts ...[]byte) []byte {
	var b cryptobyte.Builder
	b.AddASN1(asn1.SEQUENCE, func(b *cryptobyte.Builder) { b.AddBytes(slices.Concat(parts...)) })
	return b.BytesOrPanic()
}

// cutEntries splits the signed content of a list into its entries and all the rest.
func cutEntries(signed cryptobyte.String) (entries cryptobyte.String, rest []byte, ok bool) {
	const entriesPlace = 3 // among the sequences, after the algorithm and the issuer
	var fields cryptobyte.String
	if !signed.ReadASN1(&fields, asn1.SEQUENCE) {
		return nil, nil, false
	}
	for sequences := 0; !fields.Empty(); {
		var field cryptobyte.String
		var tag asn1.Tag
		if !fields.ReadAnyASN1Element(&field, &tag) {
			return nil, nil, false
		}
		if tag == asn1.SEQUENCE {
			sequences++
		}
		if tag == asn1.SEQUENCE && sequences == entriesPlace {
			field.ReadASN1(&entries, asn1.SEQUENCE)
		} else {
			rest = append(rest, field...)
		}
	}
	return entries, sequenceOf(rest), true
}

func parseRevocationList(der []byte) (*revocationList, error) {
	input := cryptobyte.String(der)
	var outer, signed cryptobyte.String
	if !input.ReadASN1(&outer, asn1.SEQUENCE) || !input.Empty() || !outer.ReadASN1Element(&signed, asn1.SEQUENCE) {
		return nil, errNoList
	}
	entries, rest, ok := cutEntries(signed)
	if !ok {
		return nil, errNoList
	}
	header, err := x509.ParseRevocationList(sequenceOf(rest, outer))
	if err != nil {
		return nil, err
	}
	list := &revocationList{RevocationList: header, signedWith: listHashes[header.SignatureAlgorithm]}
	if list.signedWith != 0 {
		list.signedDigest = sum(list.signedWith, signed)
	}
	for serial := new(big.Int); !entries.Empty(); {
		var entry cryptobyte.String
		if !entries.ReadASN1(&entry, asn1.SEQUENCE) || !entry.ReadASN1Integer(serial) {
			return nil, errNoList
		}
		if hasCriticalExtension(entry) {
			list.flaw = errUnknownExtension
		}
		list.serials = append(list.serials, digestOf(serial))
	}
	list.serials = slices.Clone(list.serials) // without the room to grow
	slices.SortFunc(list.serials, compareDigests)
	for _, extension := range header.Extensions {
		switch extension.Id.String() {
		case "2.5.29.27":
			list.isDelta = true
		case "2.5.29.28":
			list.scope = extension.Value
		case "2.5.29.20", "2.5.29.35": // its number, and its issuer's key
		default:
			if extension.Critical {
				list.flaw = errUnknownExtension
			}
		}
	}
	if header.NextUpdate.IsZero() {
		list.flaw = errors.New("the list does not count, since it has no date of its next update: ask its issuer for one")
	}
	return list, nil
}

var errUnknownExtension = errors.New(
	"the list does not count, since it has a critical extension that is not known: ask its issuer for a plain one")

// hasCriticalExtension takes an entry after its serial number. No extension of an entry is understood here.
func hasCriticalExtension(entry cryptobyte.String) bool {
	var date, extensions, extension cryptobyte.String
	if !entry.ReadAnyASN1(&date, new(asn1.Tag)) || !entry.ReadASN1(&extensions, asn1.SEQUENCE) {
		return false
	}
	for extensions.ReadASN1(&extension, asn1.SEQUENCE) {
		var critical bool
		if extension.SkipASN1(asn1.OBJECT_IDENTIFIER) && extension.ReadASN1Boolean(&critical) && critical {
			return true
		}
	}
	return false
}

func (l *revocationList) equal(other *revocationList) bool {
	return bytes.Equal(l.signedDigest, other.signedDigest)
}

// replaces reports whether the list is a later edition of an old one of the same issuer. Where number and date
// disagree, neither replaces the other, and both count.
func (l *revocationList) replaces(old *revocationList, now time.Time) bool {
	byNumber := 0
	if l.Number != nil && old.Number != nil {
		byNumber = l.Number.Cmp(old.Number)
	}
	byDate := l.ThisUpdate.Compare(old.ThisUpdate)
	return l.isInForce(now) && bytes.Equal(l.scope, old.scope) && min(byNumber, byDate) >= 0 && max(byNumber, byDate) > 0
}

func (l *revocationList) isSignedBy(issuer *x509.Certificate) bool {
	maySign := issuer.KeyUsage == 0 || issuer.KeyUsage&x509.KeyUsageCRLSign != 0
	if l.signedWith == 0 || !maySign || !bytes.Equal(l.RawIssuer, issuer.RawSubject) {
		return false
	}
	switch key := issuer.PublicKey.(type) {
	case *rsa.PublicKey:
		return rsa.VerifyPKCS1v15(key, l.signedWith, l.signedDigest, l.Signature) == nil ||
			rsa.VerifyPSS(key, l.signedWith, l.signedDigest, l.Signature, nil) == nil
	case *ecdsa.PublicKey:
		return ecdsa.VerifyASN1(key, l.signedDigest, l.Signature)
	}
	return false
}

func (l *revocationList) names(certificate *x509.Certificate) bool {
	_, found := slices.BinarySearchFunc(l.serials, digestOf(certificate.SerialNumber), compareDigests)
	return found
}

// isInForce reports whether it is a whole and sound list that has been issued by now.
func (l *revocationList) isInForce(now time.Time) bool {
	return !l.isDelta && l.flaw == nil && !now.Before(l.ThisUpdate)
}

func (l *revocationList) isCurrent(now time.Time) bool {
	return l.isInForce(now) && !now.After(l.NextUpdate)
}

// covers reports whether a certificate would be on this list if it were revoked. An issuer may split its list, and each
// part then names the place that its certificates point to.
func (l *revocationList) covers(certificate *x509.Certificate) bool {
	const placeTag, onlyAuthoritiesTag, onlySomeReasonsTag = 0xA0, 0x82, 0x83
	scope := apdu.Find(l.scope, 0x30)
	if apdu.Find(scope, onlySomeReasonsTag) != nil || (apdu.Find(scope, onlyAuthoritiesTag) != nil && !certificate.IsCA) {
		return false
	}
	places, _ := apdu.Objects(apdu.Find(scope, placeTag, placeTag)) // a whole list names none
	return places == nil || slices.ContainsFunc(places, func(place apdu.Object) bool {
		return bytes.Contains(certificate.Raw, place.Whole)
	})
}
