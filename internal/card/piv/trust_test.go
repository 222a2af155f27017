package piv

import (
	"bytes"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"encoding/pem"
	"fmt"
	"math/big"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/smallstep/pkcs7"

	"utrust-agent/internal/card"
	"utrust-agent/internal/card/apdu"
	"utrust-agent/internal/refusal"
	"utrust-agent/internal/sim"
	"utrust-agent/internal/testkit"
)

func wantVerdict(t *testing.T, trust *Trust, issuer *sim.Issuer, serial int, want refusal.Code) {
	t.Helper()
	chuid, certificate := papers(t, issuer, sim.Holder{Serial: serial})
	if err := trust.Judge(certificate, chuid, today); refusal.Of(err).Code != want {
		t.Errorf("card %d: got %v, want %q", serial, err, want)
	}
}

func asIs(*x509.Certificate) {}

// edition is a list with that number, issued so many days after the start of the month before today's.
func edition(number int) x509.RevocationList {
	return x509.RevocationList{
		Number: big.NewInt(int64(number)), ThisUpdate: today.AddDate(0, -1, number), NextUpdate: today.AddDate(0, 0, 1),
	}
}

// after returns the trust store that follows an earlier one across a restart.
func after(t *testing.T, earlier *Trust, files ...[]byte) *Trust {
	t.Helper()
	saved, err := earlier.History().MarshalBinary()
	testkit.Must(t, err)
	var history History
	testkit.Must(t, history.UnmarshalBinary(saved))
	var bundles []*Bundle
	for i, content := range files {
		bundle, err := ParseBundle(fmt.Sprint("file", i), content)
		if err != nil {
			bundle = Unreadable(fmt.Sprint("file", i), err)
		}
		bundles = append(bundles, bundle)
	}
	return NewTrust(bundles, history, today)
}

var errorPage = []byte("<html>503</html>")

func TestABadFileAffectsOnlyItsIssuer(t *testing.T) {
	a, b := sim.NewIssuer(), sim.NewIssuer()
	files := [][]byte{a.Root(), b.Root(), a.SignList(edition(2), 7), errorPage}
	first := after(t, &Trust{}, files...)
	wantVerdict(t, first, a, 1, "")
	wantVerdict(t, first, a, 7, refusal.Revoked)
	wantVerdict(t, first, b, 1, refusal.ListStale)
	testkit.WantText(t, first.Problems(today)[0], "file3: it is neither")

	later := after(t, trustOf(t, a.Root(), b.Root(), a.SignList(edition(1)), b.SignList(edition(1), 8)), files...)
	wantVerdict(t, later, a, 7, refusal.Revoked)
	wantVerdict(t, later, b, 1, "")
	wantVerdict(t, later, b, 8, refusal.Revoked)

	onlyList := after(t, &Trust{}, a.Root(), errorPage)
	wantVerdict(t, onlyList, a, 1, refusal.ListStale)
	testkit.WantText(t, onlyList.Problems(today)[1], "every card is refused")
	testkit.WantText(t, after(t, &Trust{}).Problems(today)[0], "no root certificate")
}

func TestRevocationNeverGoesBackwards(t *testing.T) {
	issuer := sim.NewIssuer()
	nine := trustOf(t, issuer.Root(), issuer.SignList(edition(9), 7))
	laterDate, laterNumber, future, delta, part := edition(8), edition(10), edition(10), edition(10), edition(10)
	laterDate.ThisUpdate = today
	laterNumber.ThisUpdate = edition(8).ThisUpdate
	future.ThisUpdate = today.Add(time.Hour)
	delta.ExtraExtensions = []pkix.Extension{{Id: asn1.ObjectIdentifier{2, 5, 29, 27}, Value: testkit.Hex("020109")}}
	part.ExtraExtensions = []pkix.Extension{{Id: asn1.ObjectIdentifier{2, 5, 29, 28}, Value: testkit.Hex("3003 8201FF")}}
	for name, list := range map[string]x509.RevocationList{
		"list 8": edition(8), "another list 9": edition(9), "list 8 with a later date": laterDate, "a delta": delta,
		"list 10 with an earlier date": laterNumber, "list 10 from the future": future, "a list of CAs only": part,
	} {
		t.Run(name, func(t *testing.T) {
			files := [][]byte{issuer.Root(), issuer.SignList(list)}
			trust := after(t, after(t, nine, files...), files...)
			wantVerdict(t, trust, issuer, 7, refusal.Revoked)
			wantVerdict(t, trust, issuer, 1, "")
			testkit.WantText(t, strings.Join(trust.Warnings, ""), "that was in file1 still counts")
		})
	}
	wantVerdict(t, after(t, after(t, nine), issuer.Root(), issuer.SignList(edition(8))), issuer, 7, refusal.Revoked)
	// A suspension ends when a later list leaves the card out.
	ten := after(t, nine, issuer.Root(), issuer.SignList(edition(10)))
	wantVerdict(t, ten, issuer, 7, "")
	if again := after(t, ten, issuer.Root(), issuer.SignList(edition(10))); len(again.History().lists) != 1 ||
		again.Warnings != nil {
		t.Errorf("%d lists are kept, with %v", len(again.History().lists), again.Warnings)
	}
}

func TestARootsListOutlastsItsFile(t *testing.T) {
	root := sim.NewIssuer()
	issuer := root.Below("Issuer", func(c *x509.Certificate) { c.SerialNumber = big.NewInt(77) })
	files := [][]byte{root.Root(), issuer.Root(), issuer.SignList(edition(1))}
	wantVerdict(t, trustOf(t, files...), issuer, 1, "")
	revoked := trustOf(t, append(files, root.SignList(edition(1), 77))...)
	wantVerdict(t, after(t, revoked, files...), issuer, 1, refusal.Revoked)
}

func TestListsThatDoNotCount(t *testing.T) {
	issuer := sim.NewIssuer()
	unknown := []pkix.Extension{{Id: asn1.ObjectIdentifier{1, 2, 3}, Critical: true, Value: asn1.NullBytes}}
	future, critical, entry := edition(1), edition(1), edition(1)
	future.ThisUpdate = today.Add(time.Minute)
	critical.ExtraExtensions = unknown
	entry.RevokedCertificateEntries = []x509.RevocationListEntry{
		{SerialNumber: big.NewInt(5), RevocationTime: today, ExtraExtensions: unknown},
	}
	for why, list := range map[string]x509.RevocationList{
		"no date of its next update": {Number: big.NewInt(1)}, "yet to come": future, "critical extension": critical,
		"extension that is not known": entry,
	} {
		trust := trustOf(t, issuer.Root(), issuer.SignList(list))
		wantVerdict(t, trust, issuer, 1, refusal.ListStale)
		testkit.WantText(t, strings.Join(trust.Problems(today), ""), why)
	}
	entry.RevokedCertificateEntries[0].ExtraExtensions = nil
	entry.RevokedCertificateEntries[0].ReasonCode = 1
	wantVerdict(t, trustOf(t, issuer.Root(), issuer.SignList(entry)), issuer, 1, "")
}

func TestAValueOutsideTheCertificateNeedsItsIssuersSigner(t *testing.T) {
	root, namesake := sim.NewIssuer(), sim.NewIssuer()
	issuer, sibling, rekeyed := root.Below("A", asIs), root.Below("B", asIs), root.Below("A", asIs)
	stranger := namesake.Below("A", asIs)
	trust := trustOf(t, root.Root(), namesake.Root(), issuer.Root(), sibling.Root(), rekeyed.Root(), stranger.Root())
	for _, onlyFASCN := range []bool{true, false} {
		certified := map[bool]card.Origin{true: card.FromFASCN, false: card.FromUUID}[onlyFASCN]
		_, certificate := papers(t, issuer, sim.Holder{Serial: 1, OnlyFASCN: onlyFASCN})
		for signer, isOwn := range map[*sim.Issuer]bool{issuer: true, rekeyed: true, sibling: false, stranger: false} {
			chuid, _ := papers(t, signer, sim.Holder{Serial: 1, OnlyFASCN: onlyFASCN})
			testkit.Must(t, trust.Judge(certificate, chuid, today))
			for _, origin := range []card.Origin{card.FromFASCN, card.FromUUID, card.FromExpiry} {
				err := trust.JudgeValues(certificate, chuid, []card.Origin{card.FromUID, origin})
				if (err == nil) != (isOwn || origin == certified) {
					t.Errorf("origin %d, certified %d, own signer %v: %v", origin, certified, isOwn, err)
				}
			}
		}
	}
}

// OpenSSL made the signatures, with `cms -sign -keyopt rsa_padding_mode:pss`.
func TestACHUIDSignedWithPSS(t *testing.T) {
	for _, hash := range []string{"sha256", "sha384"} {
		signature, err := os.ReadFile("testdata/pss-" + hash + ".p7s")
		testkit.Must(t, err)
		chuid := func(expiry string, signature []byte) []byte {
			return slices.Concat(apdu.Tagged(0x35, []byte(expiry)), apdu.Tagged(0x3E, signature), apdu.Tagged(0xFE))
		}
		damaged := bytes.Clone(signature)
		damaged[len(damaged)-1] ^= 1
		if chuidSignerOf(chuid("20900101", signature)) == nil {
			t.Errorf("%s does not hold", hash)
		}
		if chuidSignerOf(chuid("20990101", signature)) != nil || chuidSignerOf(chuid("20900101", damaged)) != nil {
			t.Errorf("%s holds after a change", hash)
		}
	}
}

func TestOneOddCertificateIsPassedOver(t *testing.T) {
	issuer := sim.NewIssuer()
	odd := bytes.Replace(sim.NewIssuer().Root(), testkit.Hex("A003020102"), testkit.Hex("A003020109"), 1) // version 10
	p7b, err := pkcs7.DegenerateCertificate(slices.Concat(odd, issuer.Root()))
	testkit.Must(t, err)
	asPEM := func(der []byte) []byte { return pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der}) }
	for _, file := range [][]byte{p7b, slices.Concat(asPEM(odd), asPEM(issuer.Root()))} {
		trust := trustOf(t, file)
		wantVerdict(t, trust, issuer, 1, "")
		testkit.WantText(t, trust.Warnings[0], "file0: one of its certificates cannot be read")
	}
}

func TestEachAuthorityIsDescribed(t *testing.T) {
	root := sim.NewIssuer()
	byDomain := root.Below("By domain", func(c *x509.Certificate) { c.PermittedDNSDomains = []string{"example"} })
	byDirectory := root.Below("By directory", func(c *x509.Certificate) {
		c.ExtraExtensions = []pkix.Extension{{
			Id: asn1.ObjectIdentifier{2, 5, 29, 30}, Critical: true,
			Value: testkit.Hex("3015 A013 3011 A40F 300D 310B 3009 0603550406 13025553"), // only C=US
		}}
	})
	trust := trustOf(t, root.Root(), root.Root(), byDomain.Root(), byDomain.SignList(edition(1)), byDirectory.Root(),
		byDirectory.Below("Below that", asIs).Root(), sim.NewIssuer().Below("Lost", asIs).Below("Orphan", asIs).Root(),
		root.Below("Expired", func(c *x509.Certificate) { c.NotAfter = today.AddDate(-1, 0, 0) }).Root())
	wantVerdict(t, trust, byDomain, 1, "")
	wantVerdict(t, trust, byDirectory, 1, refusal.NotTrusted)
	testkit.WantText(t, fmt.Sprint(trust.Authorities(today)), `["Sample root" in file0 is a root, and has no revocation list `+
		`"By domain" in file2 leads to the root "Sample root", and has the list file3 of 2030-05-02, due on 2030-06-02 `+
		`"By directory" in file4 leads to no root, and`)
	testkit.WantText(t, strings.Join(trust.Warnings, "\n"),
		`"By directory" leads to no root, because it has a constraint that cannot be checked (extension 2.5.29.30)`,
		`"Below that" leads to no root, because its issuer "By directory" leads to none`,
		`"Orphan" leads to no root, because the folder lacks its issuer "Lost"`,
		`"Expired" leads to no root, because it holds from 1990-01-01 to 2029-06-01`)
}
