// Package piv judges a PIV card's certificate and CHUID against a site's certificates and revocation lists. It does no
// I/O.
package piv

import (
	"bytes"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/smallstep/pkcs7"

	"utrust-agent/internal/sys/textfile"
)

// Trust is a site's trust store: CA certificates and revocation lists (CRLs). It is immutable, and safe for concurrent
// use.
type Trust struct {
	// Warnings are what is worth knowing of its files.
	Warnings []string

	authorities []*x509.Certificate
	// dated has them as they are, and timeless without their dates, to tell an expired issuer from an unknown one.
	dated, timeless pools
	// lists are by their issuer's public key.
	lists map[string][]*revocationList
}

type pools struct{ roots, intermediates *x509.CertPool }

// Bundle is the content of one file.
type Bundle struct {
	name         string
	certificates []*x509.Certificate
	lists        []*revocationList
}

var errNeither = errors.New(
	"it is neither a certificate nor a revocation list, or is cut short: copy it again, or take it out of the folder")

// ParseBundle reads certificates and revocation lists, as PEM or DER, or certificates as PKCS #7.
func ParseBundle(name string, content []byte) (*Bundle, error) {
	b := &Bundle{name: name}
	begin := []byte("-----BEGIN")
	if b.add(content) {
		return b, nil
	}
	text, _, _ := textfile.Decode(content) // what is no text has no blocks
	content = []byte(text)
	blocks := 0
	for block, rest := pem.Decode(content); block != nil; block, rest = pem.Decode(rest) {
		if !b.add(block.Bytes) {
			return nil, errNeither
		}
		blocks++
	}
	if blocks == 0 || blocks != bytes.Count(content, begin) {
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
	certificates, err := x509.ParseCertificates(der)
	if err != nil {
		if signed, err := pkcs7.Parse(der); err == nil {
			certificates = signed.Certificates
		}
	}
	b.certificates = append(b.certificates, certificates...)
	return len(certificates) > 0
}

func withoutDates(certificate *x509.Certificate) *x509.Certificate {
	timeless := *certificate
	timeless.NotBefore = time.Time{}
	timeless.NotAfter = time.Date(9999, 1, 1, 0, 0, 0, 0, time.UTC)
	return &timeless
}

func (p pools) add(certificate *x509.Certificate, isRoot bool) {
	if isRoot {
		p.roots.AddCert(certificate)
	} else {
		p.intermediates.AddCert(certificate)
	}
}

// NewTrust builds a trust store. The self-signed certificates are its roots.
func NewTrust(bundles []*Bundle) (*Trust, error) {
	t := &Trust{
		dated: pools{x509.NewCertPool(), x509.NewCertPool()}, timeless: pools{x509.NewCertPool(), x509.NewCertPool()},
		lists: map[string][]*revocationList{},
	}
	hasRoot := false
	for _, bundle := range bundles {
		for _, certificate := range bundle.certificates {
			isRoot := bytes.Equal(certificate.RawIssuer, certificate.RawSubject) &&
				certificate.CheckSignature(certificate.SignatureAlgorithm, certificate.RawTBSCertificate,
					certificate.Signature) == nil
			hasRoot = hasRoot || isRoot
			t.authorities = append(t.authorities, certificate)
			t.dated.add(certificate, isRoot)
			t.timeless.add(withoutDates(certificate), isRoot)
		}
	}
	if !hasRoot {
		return nil, errors.New("it has no root certificate, so no card could be trusted: add the issuer's self-signed one")
	}
	for _, bundle := range bundles {
		for _, list := range bundle.lists {
			if err := t.addList(list); err != nil {
				return nil, err
			}
		}
	}
	if !t.HasLists() {
		t.Warnings = append(t.Warnings,
			"it has no revocation list, so a revoked card is let in: add the issuer's .crl file, and keep it up to date")
	}
	return t, nil
}

func (t *Trust) addList(list *revocationList) error {
	at := slices.IndexFunc(t.authorities, list.isSignedBy)
	if at < 0 {
		return fmt.Errorf(
			"no certificate there has signed the list in %s: add its issuer's certificate, or copy the list again", list.file)
	}
	key := string(t.authorities[at].RawSubjectPublicKeyInfo)
	t.lists[key] = append(t.lists[key], list)
	return nil
}

// HasLists reports whether revocation is checked at all.
func (t *Trust) HasLists() bool { return len(t.lists) > 0 }

// Stale says which lists are out of date with no newer one beside them, or is empty.
func (t *Trust) Stale(now time.Time) string {
	var files []string
	for _, lists := range t.lists {
		for _, list := range lists {
			replaces := func(other *revocationList) bool { return other.isCurrent(now) && bytes.Equal(other.scope, list.scope) }
			if !list.isDelta && !slices.ContainsFunc(lists, replaces) {
				files = append(files, fmt.Sprintf("%s (due on %s)", list.file, list.NextUpdate.Format(time.DateOnly)))
			}
		}
	}
	if files == nil {
		return ""
	}
	slices.Sort(files)
	return "a revocation list is out of date, so its issuer's cards are refused: replace " + strings.Join(files, ", ")
}
