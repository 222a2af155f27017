package piv

import (
	"bytes"
	"crypto"
	"crypto/rsa"
	"crypto/x509"
	"encoding/asn1"
	"encoding/hex"
	"slices"
	"strings"

	"github.com/smallstep/pkcs7"

	"utrust-agent/internal/card/apdu"
	"utrust-agent/pacs"
)

const tagContainer, tagSignature, tagBufferLength = 0x53, 0x3E, 0xEE

// chuidSignerOf returns the certificate under which the CHUID's signature holds, or nil.
func chuidSignerOf(chuid []byte) *x509.Certificate {
	if inner := apdu.Find(chuid, tagContainer); inner != nil {
		chuid = inner
	}
	objects, _ := apdu.Objects(chuid) // an unsound list has no signature
	signature, err := pkcs7.Parse(apdu.Find(chuid, tagSignature))
	if err != nil {
		return nil
	}
	// Older cards have a buffer length, which some issuers sign and some do not. Nothing is taken from it.
	for _, unsigned := range [][]uint16{{tagSignature}, {tagSignature, tagBufferLength}} {
		signature.Content = nil
		for _, object := range objects {
			if !slices.Contains(unsigned, object.Tag) {
				signature.Content = append(signature.Content, object.Whole...)
			}
		}
		if signature.Verify() == nil || holdsUnderPSS(signature) {
			return signature.GetOnlySigner()
		}
	}
	return nil
}

var pssHashes = map[string]crypto.Hash{
	pkcs7.OIDDigestAlgorithmSHA256.String(): crypto.SHA256, pkcs7.OIDDigestAlgorithmSHA384.String(): crypto.SHA384,
}

// holdsUnderPSS verifies an RSA-PSS signature, which SP 800-78 allows and the library does not know.
func holdsUnderPSS(signature *pkcs7.PKCS7) bool {
	certificate := signature.GetOnlySigner()
	if certificate == nil {
		return false
	}
	signer := signature.Signers[0]
	key, isRSA := certificate.PublicKey.(*rsa.PublicKey)
	hash, known := pssHashes[signer.DigestAlgorithm.Algorithm.String()]
	attributes, err := asn1.MarshalWithParams(signer.AuthenticatedAttributes, "set")
	var signedDigest []byte
	if !isRSA || !known || err != nil ||
		signature.UnmarshalSignedAttribute(pkcs7.OIDAttributeMessageDigest, &signedDigest) != nil {
		return false
	}
	return bytes.Equal(signedDigest, sum(hash, signature.Content)) &&
		rsa.VerifyPSS(key, hash, sum(hash, attributes), signer.EncryptedDigest, nil) == nil
}

func sum(kind crypto.Hash, content []byte) []byte {
	hash := kind.New()
	hash.Write(content)
	return hash.Sum(nil)
}

// fascnName is the DER of the object identifier 2.16.840.1.101.3.6.6, without its header.
var fascnName = []byte{0x60, 0x86, 0x48, 0x01, 0x65, 0x03, 0x06, 0x06}

// identityOf returns what the certificate's alternative names say. Either part may be missing.
func identityOf(certificate *x509.Certificate) (fascn, uuid []byte) {
	const sequence, otherName, identifier, value, octets = 0x30, 0xA0, 0x06, 0xA0, 0x04
	for _, extension := range certificate.Extensions {
		if extension.Id.String() != "2.5.29.17" {
			continue
		}
		names, _ := apdu.Objects(apdu.Find(extension.Value, sequence)) // an unsound list names nobody
		for _, name := range names {
			if name.Tag == otherName && bytes.Equal(apdu.Find(name.Value, identifier), fascnName) {
				fascn = apdu.Find(name.Value, value, octets)
			}
		}
	}
	for _, address := range certificate.URIs {
		if digits, isUUID := strings.CutPrefix(strings.ToLower(address.String()), "urn:uuid:"); isUUID {
			uuid, _ = hex.DecodeString(strings.ReplaceAll(digits, "-", "")) // a malformed one differs from the CHUID's
		}
	}
	return fascn, uuid
}

// compareIdentities ties the CHUID, which anyone can copy, to the certificate, whose key the card has proved.
func compareIdentities(certificate *x509.Certificate, chuid pacs.CHUIDParts) (flaws []failure) {
	fascn, uuid := identityOf(certificate)
	if fascn != nil && !bytes.Equal(fascn, chuid.RawFASCN) {
		flaws = append(flaws, fascnDiffers)
	}
	if len(uuid) > 0 && !bytes.Equal(uuid, chuid.UUID) {
		flaws = append(flaws, uuidDiffers)
	}
	if flaws == nil && len(uuid) == 0 && (fascn == nil || !chuid.FASCN.Federal()) {
		flaws = append(flaws, nothingInCommon)
	}
	return flaws
}
