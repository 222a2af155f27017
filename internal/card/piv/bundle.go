package piv

import (
	"bytes"
	"crypto/x509"
	"encoding/asn1"
	"encoding/pem"
	"errors"
	"fmt"

	"github.com/smallstep/pkcs7"

	"utrust-agent/internal/sys/textfile"
)

// Bundle is the content of one file.
type Bundle struct {
	name         string
	certificates []*x509.Certificate
	lists        []*revocationList
	// skipped says why each certificate that was passed over cannot be read.
	skipped []error
	// fault is set where nothing of the file can be used.
	fault error
}

var errNeither = errors.New(
	"it is neither a certificate nor a revocation list, or is cut short: copy it again, or take it out of the folder")

// Unreadable returns the Bundle of a file that could not be read.
func Unreadable(name string, why error) *Bundle { return &Bundle{name: name, fault: why} }

// ParseBundle reads certificates and revocation lists, as PEM or DER, or certificates as PKCS #7.
func ParseBundle(name string, content []byte) (*Bundle, error) {
	b := &Bundle{name: name}
	if b.add(content) {
		return b, nil
	}
	text, _, _ := textfile.Decode(content) // what is no text has no blocks
	content = []byte(text)
	blocks := 0
	for block, rest := pem.Decode(content); block != nil; block, rest = pem.Decode(rest) {
		switch {
		case b.add(block.Bytes):
		case block.Type == "CERTIFICATE":
			b.addCertificate(block.Bytes)
		default:
			return nil, errNeither
		}
		blocks++
	}
	if len(b.certificates)+len(b.lists) == 0 || blocks != bytes.Count(content, []byte("-----BEGIN")) {
		return nil, errNeither
	}
	return b, nil
}

func (b *Bundle) add(der []byte) bool {
	if list, err := parseRevocationList(der); err == nil {
		list.file = b.name
		b.lists = append(b.lists, list)
		return true
	}
	before := len(b.certificates)
	if certificates, err := x509.ParseCertificates(der); err == nil {
		b.certificates = append(b.certificates, certificates...)
	} else if signed, err := pkcs7.Parse(der); err == nil {
		b.certificates = append(b.certificates, signed.Certificates...)
	} else {
		for _, certificate := range certificatesInPKCS7(der) {
			b.addCertificate(certificate.FullBytes)
		}
	}
	return len(b.certificates) > before
}

func (b *Bundle) addCertificate(der []byte) {
	if certificate, err := x509.ParseCertificate(der); err == nil {
		b.certificates = append(b.certificates, certificate)
	} else {
		b.skipped = append(b.skipped, fmt.Errorf("one of its certificates cannot be read (%w), and is passed over: "+
			"if cards of that issuer are refused, ask it for another", err))
	}
}

// certificatesInPKCS7 leaves each certificate unparsed. The library gives up on the whole file for one odd one.
func certificatesInPKCS7(der []byte) []asn1.RawValue {
	var file struct {
		Type   asn1.ObjectIdentifier
		Signed struct {
			Version          int
			Digests, Content asn1.RawValue
			Certificates     []asn1.RawValue `asn1:"tag:0"`
		} `asn1:"explicit,tag:0"`
	}
	if rest, err := asn1.Unmarshal(der, &file); err != nil || len(rest) > 0 {
		return nil
	}
	return file.Signed.Certificates
}
