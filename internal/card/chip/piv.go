package chip

import (
	"bytes"
	"compress/gzip"
	"compress/zlib"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/sha512"
	"crypto/x509"
	"io"
	"slices"

	"utrust-agent/internal/card"
	"utrust-agent/internal/card/apdu"
	"utrust-agent/internal/refusal"
	"utrust-agent/pacs"
)

// The last bytes of the names of PIV's objects.
const cardCertificateObject, chuidObject = 0x01, 0x02

const longestCertificate = 8192

func (c *Chip) readPIVObject(object byte, what string) ([]byte, error) {
	if !bytes.Equal(c.selected, card.PIVApplication) {
		if err := c.selectApplication(card.PIVApplication...); err != nil {
			return nil, explainStatus(err, refusal.BadContent, "the card has no PIV application", "tap a PIV or CAC card")
		}
		c.selected = card.PIVApplication
	}
	content, err := c.transmitChained(0x00, 0xCB, 0x3F, 0xFF, 0x05, 0x5C, 0x03, 0x5F, 0xC1, object, 0x00)
	return content, explainStatus(err, refusal.BadContent, "the card gave no "+what, "have its issuer check it")
}

// ReadCHUID returns the object that names a PIV card and its holder.
func (c *Chip) ReadCHUID() ([]byte, error) { return c.readPIVObject(chuidObject, "CHUID") }

// ProveCertificate returns the card authentication certificate, once the card has signed a fresh challenge with its
// key. Whether the certificate is to be trusted is another question.
func (c *Chip) ProveCertificate() ([]byte, error) {
	object, err := c.readPIVObject(cardCertificateObject, "card authentication certificate")
	if err != nil {
		return nil, err
	}
	certificate, err := parseCertificateObject(object)
	if err != nil {
		return nil, refusal.New(refusal.BadContent, "the card's certificate cannot be read",
			"tap again, or have its issuer check it")
	}
	nonce := make([]byte, 32)
	if _, err := io.ReadFull(c.random, nonce); err != nil {
		return nil, err
	}
	return certificate.Raw, c.challengePIV(certificate, nonce)
}

// parseCertificateObject goes by the first bytes, since issuers mark a compressed certificate in more than one way.
func parseCertificateObject(object []byte) (*x509.Certificate, error) {
	const tagContainer, tagCertificate = 0x53, 0x70
	content := apdu.Find(object, tagContainer, tagCertificate)
	var source io.Reader = bytes.NewReader(content)
	var err error
	switch {
	case bytes.HasPrefix(content, []byte{0x1F, 0x8B}):
		source, err = gzip.NewReader(source)
	case !bytes.HasPrefix(content, []byte{0x30}):
		source, err = zlib.NewReader(source)
	}
	if err != nil {
		return nil, err
	}
	der, err := io.ReadAll(io.LimitReader(source, longestCertificate))
	if err != nil {
		return nil, err
	}
	return x509.ParseCertificate(der)
}

// sha256Prefix is the DigestInfo of RFC 8017, up to the digest.
var sha256Prefix = []byte{
	0x30, 0x31, 0x30, 0x0D, 0x06, 0x09, 0x60, 0x86, 0x48, 0x01, 0x65, 0x03, 0x04, 0x02, 0x01, 0x05, 0x00, 0x04, 0x20,
}

// pkcs1Block is what a card's bare RSA turns into a signature.
func pkcs1Block(digest []byte, size int) []byte {
	filler := bytes.Repeat([]byte{0xFF}, size-3-len(sha256Prefix)-len(digest))
	return slices.Concat([]byte{0x00, 0x01}, filler, []byte{0x00}, sha256Prefix, digest)
}

func (c *Chip) challengePIV(certificate *x509.Certificate, nonce []byte) error {
	digest := sha256.Sum256(nonce)
	var algorithm byte
	var challenge []byte
	var scheme x509.SignatureAlgorithm
	switch key := certificate.PublicKey.(type) {
	case *rsa.PublicKey:
		algorithm = map[int]byte{2048: 0x07, 3072: 0x05}[8*key.Size()]
		if algorithm != 0 {
			challenge = pkcs1Block(digest[:], key.Size())
		}
		scheme = x509.SHA256WithRSA
	case *ecdsa.PublicKey:
		switch key.Curve {
		case elliptic.P256():
			algorithm, challenge, scheme = 0x11, digest[:], x509.ECDSAWithSHA256
		case elliptic.P384():
			longer := sha512.Sum384(nonce)
			algorithm, challenge, scheme = 0x14, longer[:], x509.ECDSAWithSHA384
		}
	}
	if algorithm == 0 {
		return refusal.New(refusal.ProofFailed, "the card's key is none of RSA-2048, RSA-3072, P-256 and P-384",
			"have the card reissued")
	}
	signature, err := c.signWithCardKey(algorithm, challenge)
	if err != nil {
		return explainStatus(err, refusal.ProofFailed, "the card would not sign the challenge",
			"tap again, or have its issuer check it")
	}
	if certificate.CheckSignature(scheme, nonce, signature) != nil {
		return refusal.New(refusal.ProofFailed, "the card does not have the key of its certificate",
			"tap again; if it stays, the card is a copy")
	}
	return nil
}

// signWithCardKey sends GENERAL AUTHENTICATE, as a chain where it does not fit one command.
func (c *Chip) signWithCardKey(algorithm byte, challenge []byte) ([]byte, error) {
	const tagTemplate, tagChallenge, tagResponse, cardKey, chained = 0x7C, 0x81, 0x82, 0x9E, 0x10
	const longestBody = 240 // a 3720 F has room for a command of 253 bytes
	body := apdu.Tagged(tagTemplate, apdu.Tagged(tagResponse), apdu.Tagged(tagChallenge, challenge))
	for len(body) > longestBody {
		if _, err := c.transmitChained(append([]byte{chained, 0x87, algorithm, cardKey, longestBody},
			body[:longestBody]...)...); err != nil {
			return nil, err
		}
		body = body[longestBody:]
	}
	answer, err := c.transmitChained(apdu.WithLe(append([]byte{0x00, 0x87, algorithm, cardKey, byte(len(body))},
		body...))...)
	return apdu.Find(answer, tagTemplate, tagResponse), err
}

func (c *Chip) describePIV() (facts card.Facts) {
	chuid, _ := c.ReadCHUID() // without it, nothing is said of it
	if parts, err := pacs.ParseCHUIDParts(chuid); err == nil {
		facts.Add("piv_fascn", parts.FASCN.Agency+parts.FASCN.System+parts.FASCN.Credential)
		facts.Add("piv_uuid", card.Hex(parts.UUID).String())
		facts.Add("piv_expiry", parts.Expiry)
	}
	der, err := c.ProveCertificate()
	if err != nil {
		facts.Add("piv_key", "not proved: "+refusal.Of(err).Detail)
		return facts
	}
	certificate, _ := x509.ParseCertificate(der) // it has just been parsed
	facts.Add("piv_key", "proved")
	facts.Add("piv_issuer", certificate.Issuer.String())
	return facts
}
