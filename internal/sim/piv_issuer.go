package sim

import (
	"cmp"
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"errors"
	"fmt"
	"math/big"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/smallstep/pkcs7"
)

// Issuer makes PIV-I cards under a root of its own. Its key is random and never saved, so no desk can be made to trust
// the cards of another run.
type Issuer struct {
	key *ecdsa.PrivateKey
	// root is the issuer's own certificate, which Below makes an intermediate one.
	root, signer *x509.Certificate
}

// Holder is what one card is issued with.
type Holder struct {
	// Serial is the certificate's, and the end of the card's UUID.
	Serial int
	// Key is a new P-256 key unless one is given. Expiry is far off unless one is given.
	Key    crypto.Signer
	Expiry time.Time
	// OnlyFASCN makes a federal card whose certificate has a FASC-N and no UUID. Otherwise it has only the UUID.
	OnlyFASCN bool
}

// UUID is the card's, as it is printed.
func (h Holder) UUID() string { return fmt.Sprintf("7b13d0e6-1f6e-478e-a0aa-%012d", h.Serial) }

// Certificates hold from before a test's simulated clock begins, until long after.
var (
	longAgo = time.Date(1990, 1, 1, 0, 0, 0, 0, time.UTC)
	farOff  = time.Date(2090, 1, 1, 0, 0, 0, 0, time.UTC)
)

func newKey() *ecdsa.PrivateKey { return must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader)) }

func certificateFor(name string, serial *big.Int, purposes ...asn1.ObjectIdentifier) *x509.Certificate {
	return &x509.Certificate{
		SerialNumber: serial, Subject: pkix.Name{CommonName: name}, NotBefore: longAgo, NotAfter: farOff,
		KeyUsage: x509.KeyUsageDigitalSignature, UnknownExtKeyUsage: purposes,
	}
}

// NewIssuer makes a root, and a signer of CHUIDs below it.
func NewIssuer() *Issuer { return newIssuer("Sample root", nil, func(*x509.Certificate) {}) }

// Below makes an issuer whose certificate this one signs, after adjust has changed it.
func (i *Issuer) Below(name string, adjust func(*x509.Certificate)) *Issuer {
	return newIssuer(name, i, adjust)
}

func newIssuer(name string, parent *Issuer, adjust func(*x509.Certificate)) *Issuer {
	i := &Issuer{key: newKey(), root: certificateFor(name, nil)}
	i.root.IsCA = true
	i.root.BasicConstraintsValid = true
	i.root.KeyUsage = x509.KeyUsageCertSign | x509.KeyUsageCRLSign
	adjust(i.root)
	i.root = cmp.Or(parent, i).certify(i.root, i.key)
	i.signer = i.certify(certificateFor("Sample content signer", nil, asn1.ObjectIdentifier{2, 16, 840, 1, 101, 3, 8, 7}),
		i.key)
	return i
}

func (i *Issuer) certify(template *x509.Certificate, key crypto.Signer) *x509.Certificate {
	return must(x509.ParseCertificate(must(x509.CreateCertificate(rand.Reader, template, i.root, key.Public(), i.key))))
}

// Root returns its certificate, as DER.
func (i *Issuer) Root() []byte { return i.root.Raw }

// List returns revocation list number 1, as DER.
func (i *Issuer) List(nextUpdate time.Time, serials ...int) []byte {
	return i.SignList(x509.RevocationList{Number: big.NewInt(1), ThisUpdate: longAgo, NextUpdate: nextUpdate}, serials...)
}

// SignList adds these serial numbers to a revocation list, and returns it as DER.
func (i *Issuer) SignList(list x509.RevocationList, serials ...int) []byte {
	for _, serial := range serials {
		list.RevokedCertificateEntries = append(list.RevokedCertificateEntries,
			x509.RevocationListEntry{SerialNumber: big.NewInt(int64(serial)), RevocationTime: longAgo})
	}
	return must(x509.CreateRevocationList(rand.Reader, &list, i.root, i.key))
}

// WriteTrust makes a folder with root.cer, and a list.crl that stays current and revokes these serial numbers.
func (i *Issuer) WriteTrust(folder string, revoked ...int) error {
	return errors.Join(os.MkdirAll(folder, 0o755),
		os.WriteFile(filepath.Join(folder, "root.cer"), i.Root(), 0o644),
		os.WriteFile(filepath.Join(folder, "list.crl"), i.List(farOff, revoked...), 0o644))
}

// Papers returns the CHUID of a holder, and the certificate for the holder's key.
func (i *Issuer) Papers(holder Holder) (chuid, certificate []byte) {
	fascn := unhex("D4E739DA739CED39CE739DA16858210842108515CCE739B7FA") // a placeholder
	template := certificateFor("Sample card", big.NewInt(int64(holder.Serial)),
		asn1.ObjectIdentifier{2, 16, 840, 1, 101, 3, 6, 8})
	template.NotAfter = cmp.Or(holder.Expiry, farOff)
	template.URIs = []*url.URL{{Scheme: "urn", Opaque: "uuid:" + holder.UUID()}}
	if holder.OnlyFASCN {
		fascn = unhex("D13810D828AB6C10C339E5A1685A08C92ADE0A6184E739C3E7")
		otherName := ber(0xA0, slices.Concat(unhex("06 08 60 86 48 01 65 03 06 06"), ber(0xA0, ber(0x04, fascn))))
		template.ExtraExtensions = []pkix.Extension{{Id: asn1.ObjectIdentifier{2, 5, 29, 17}, Value: ber(0x30, otherName)}}
	}
	elements := slices.Concat(ber(0x30, fascn), ber(0x34, unhex(strings.ReplaceAll(holder.UUID(), "-", ""))),
		ber(0x35, []byte(template.NotAfter.Format("20060102"))))
	signed := must(pkcs7.NewSignedData(slices.Concat(elements, ber(0xFE, nil))))
	signed.SetDigestAlgorithm(pkcs7.OIDDigestAlgorithmSHA256)
	must(0, signed.AddSigner(i.signer, i.key, pkcs7.SignerInfoConfig{}))
	signed.Detach()
	return slices.Concat(elements, ber(0x3E, must(signed.Finish())), ber(0xFE, nil)), i.certify(template, holder.Key).Raw
}

// Issue returns a holder's card.
func (i *Issuer) Issue(uid string, holder Holder) *Card {
	if holder.Key == nil {
		holder.Key = newKey()
	}
	chuid, certificate := i.Papers(holder)
	return PIVWithKey(uid, chuid, certificate, holder.Key)
}
