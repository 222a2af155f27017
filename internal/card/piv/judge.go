package piv

import (
	"bytes"
	"crypto/x509"
	"encoding/asn1"
	"net/url"
	"slices"
	"time"

	"utrust-agent/internal/card"
	"utrust-agent/internal/refusal"
	"utrust-agent/pacs"
)

// failure is one reason to refuse a card.
type failure string

const (
	certificateUntrusted   failure = "certificate-untrusted"
	certificateIssuerDates failure = "certificate-issuer-dates"
	certificateRevoked     failure = "certificate-revoked"
	certificateDates       failure = "certificate-dates"
	certificatePurpose     failure = "certificate-purpose"
	revocationUnknown      failure = "revocation-unknown"
	chuidSignature         failure = "chuid-signature"
	chuidSigner            failure = "chuid-signer"
	chuidExpired           failure = "chuid-expired"
	fascnDiffers           failure = "fascn-differs"
	uuidDiffers            failure = "uuid-differs"
	nothingInCommon        failure = "nothing-in-common"
)

const reissue = "have its issuer check the card"

var errUnreadableCertificate = refusal.New(refusal.BadContent, "the card's certificate cannot be read", reissue)

var refusals = map[failure]error{
	certificateUntrusted: refusal.New(refusal.NotTrusted, "the card's certificate does not lead to a root in piv_trust",
		"if the card should be let in, add its issuer's certificates to that folder"),
	certificateIssuerDates: refusal.New(refusal.NotTrusted,
		"a certificate of the card's issuer has expired, or is not valid yet",
		"check the computer's date, and bring the certificates in piv_trust up to date"),
	certificateRevoked: refusal.New(refusal.Revoked, "the card's certificate, or its issuer's, is on a revocation list",
		reissue),
	certificateDates: refusal.New(refusal.NotInDate, "the card's certificate has expired, or is not valid yet",
		"check the computer's date, or have the card renewed"),
	certificatePurpose: refusal.New(refusal.NotTrusted, "the card's certificate is not meant for card authentication",
		reissue),
	revocationUnknown: refusal.New(refusal.ListStale, "piv_trust has no current revocation list of the card's issuer",
		"put the issuer's latest .crl file into that folder"),
	chuidSignature: refusal.New(refusal.ProofFailed, "the CHUID's signature does not hold", reissue),
	chuidSigner: refusal.New(refusal.NotTrusted, "the CHUID was not signed by a trusted signer of PIV content",
		"check the certificates in piv_trust, or "+reissue),
	chuidExpired: refusal.New(refusal.NotInDate, "the card's expiry date has passed, or is missing",
		"check the computer's date, or have the card renewed"),
	fascnDiffers: refusal.New(refusal.ProofFailed, "the CHUID and the certificate have different FASC-Ns", reissue),
	uuidDiffers:  refusal.New(refusal.ProofFailed, "the CHUID and the certificate have different UUIDs", reissue),
	nothingInCommon: refusal.New(refusal.ProofFailed, "the certificate has no FASC-N or UUID to tie the CHUID to it",
		reissue),
}

// The purposes of a card's key, and of the signers of PIV and PIV-I content.
const cardAuthentication, pivSigning, pivISigning = "2.16.840.1.101.3.6.8", "2.16.840.1.101.3.6.7",
	"2.16.840.1.101.3.8.7"

// Judge validates a card's certificate chain, revocation status and CHUID. It returns the first reason to refuse the
// card, or nil. The card must have proved the certificate's key.
func (t *Trust) Judge(certificate, chuid []byte, now time.Time) error {
	parsed, err := x509.ParseCertificate(certificate)
	if err != nil {
		return errUnreadableCertificate
	}
	parts, err := pacs.ParseCHUIDParts(chuid)
	if err != nil {
		return refusal.Wrap(refusal.BadContent, err, "tap again, or "+reissue)
	}
	if flaws := t.examine(parsed, chuid, parts, now); len(flaws) > 0 {
		return refusals[flaws[0]]
	}
	return nil
}

// JudgeValues follows Judge, and checks who vouches for the values to be typed. One that the certificate lacks rests on
// the CHUID's signer alone, and another issuer's signer may not name this issuer's cards.
func (t *Trust) JudgeValues(certificate, chuid []byte, origins []card.Origin) error {
	parsed, err := x509.ParseCertificate(certificate)
	if err != nil {
		return errUnreadableCertificate
	}
	fascn, uuid := identityOf(parsed)
	certified := map[card.Origin]bool{card.FromFASCN: fascn != nil, card.FromUUID: len(uuid) > 0}
	if !slices.ContainsFunc(origins, func(o card.Origin) bool { return o.InCHUID() && !certified[o] }) {
		return nil
	}
	if signer := chuidSignerOf(chuid); signer != nil && t.haveOneIssuer(parsed, signer) {
		return nil
	}
	return refusal.New(refusal.NotTrusted,
		"the value to type is not in the card's certificate, and the CHUID was signed under another issuer",
		"type the UUID or FASC-N that the certificate has, or "+reissue)
}

// haveOneIssuer goes by the issuer's name under one root, since an issuer may change its key.
func (t *Trust) haveOneIssuer(a, b *x509.Certificate) bool {
	rootOf := func(path []*x509.Certificate) []byte { return path[len(path)-1].RawSubjectPublicKeyInfo }
	for _, pathOfA := range t.timeless.pathsOf(a, a.NotBefore) {
		for _, pathOfB := range t.timeless.pathsOf(b, b.NotBefore) {
			if bytes.Equal(a.RawIssuer, b.RawIssuer) && bytes.Equal(rootOf(pathOfA), rootOf(pathOfB)) {
				return true
			}
		}
	}
	return false
}

func (t *Trust) examine(certificate *x509.Certificate, chuid []byte, parts pacs.CHUIDParts, now time.Time) []failure {
	flaws := t.examineCertificate(certificate, now, cardAuthentication)
	if signer := chuidSignerOf(chuid); signer == nil {
		flaws = append(flaws, chuidSignature)
	} else if signerFlaws := t.examineCertificate(signer, now, pivSigning, pivISigning); slices.Equal(signerFlaws,
		[]failure{revocationUnknown}) {
		flaws = append(flaws, revocationUnknown)
	} else if signerFlaws != nil {
		flaws = append(flaws, chuidSigner)
	}
	// A card is good through its last day.
	if parts.Expiry < now.Format("20060102") {
		flaws = append(flaws, chuidExpired)
	}
	return append(flaws, compareIdentities(certificate, parts)...)
}

func (p pools) pathsOf(certificate *x509.Certificate, now time.Time) [][]*x509.Certificate {
	// Its own dates are another flaw, and a failure has no paths.
	leaf := withoutDates(certificate)
	// Under any name constraint, Verify refuses a URI without a host, such as the card's UUID.
	leaf.URIs = slices.DeleteFunc(slices.Clone(leaf.URIs), func(uri *url.URL) bool { return uri.Scheme == "urn" })
	paths, _ := leaf.Verify(x509.VerifyOptions{
		Roots: p.roots, Intermediates: p.intermediates, CurrentTime: now, KeyUsages: []x509.ExtKeyUsage{x509.ExtKeyUsageAny},
	})
	return paths
}

func (t *Trust) examineCertificate(certificate *x509.Certificate, now time.Time, purposes ...string) (flaws []failure) {
	switch paths := t.dated.pathsOf(certificate, now); {
	case paths != nil:
		flaws = t.examineRevocation(paths, now)
	case t.timeless.pathsOf(certificate, now) != nil:
		flaws = []failure{certificateIssuerDates}
	default:
		flaws = []failure{certificateUntrusted}
	}
	if !inDate(certificate, now) {
		flaws = append(flaws, certificateDates)
	}
	maySign := certificate.KeyUsage == 0 || certificate.KeyUsage&x509.KeyUsageDigitalSignature != 0
	hasPurpose := slices.ContainsFunc(certificate.UnknownExtKeyUsage, func(id asn1.ObjectIdentifier) bool {
		return slices.Contains(purposes, id.String())
	})
	if !maySign || !hasPurpose {
		flaws = append(flaws, certificatePurpose)
	}
	return flaws
}

// examineRevocation needs one path that is clear. The certificate's own issuer must have a list, unless the site keeps
// none at all. An authority further up need not, but a list that it has must be current.
func (t *Trust) examineRevocation(paths [][]*x509.Certificate, now time.Time) (flaws []failure) {
	for _, path := range paths {
		flaws = nil
		for i, certificate := range path[:len(path)-1] {
			lists := t.lists[string(path[i+1].RawSubjectPublicKeyInfo)]
			isKnown := slices.ContainsFunc(lists, func(l *revocationList) bool {
				return l.isCurrent(now) && l.covers(certificate)
			})
			if slices.ContainsFunc(lists, func(l *revocationList) bool { return l.names(certificate) }) {
				flaws = []failure{certificateRevoked}
				break
			}
			if !isKnown && (lists != nil || (i == 0 && t.needsLists)) {
				flaws = []failure{revocationUnknown}
			}
		}
		if flaws == nil {
			break
		}
	}
	return flaws
}
