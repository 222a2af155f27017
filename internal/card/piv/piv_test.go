package piv

import (
	"bytes"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"utrust-agent/internal/card"
	"utrust-agent/internal/refusal"
	"utrust-agent/internal/sim"
	"utrust-agent/internal/testkit"
	"utrust-agent/pacs"
)

func trustOf(t testing.TB, files ...[]byte) *Trust {
	t.Helper()
	var bundles []*Bundle
	for i, content := range files {
		bundle, err := ParseBundle(fmt.Sprint("file", i), content)
		testkit.Must(t, err)
		bundles = append(bundles, bundle)
	}
	return NewTrust(bundles, History{}, today)
}

func TestGSACards(t *testing.T) {
	cards, pki := testkit.SecureVectors(t, "piv_card")
	now, err := time.Parse("2006-01-02T15:04:05", pki.Now)
	testkit.Must(t, err)
	filesOf := func(sets ...map[string]string) (files [][]byte) {
		for _, set := range sets {
			for _, der := range set {
				files = append(files, testkit.Hex(der))
			}
		}
		return files
	}
	withLists := trustOf(t, filesOf(pki.Roots, pki.Intermediates, pki.CRLs)...)
	for _, v := range cards {
		certificate, err := x509.ParseCertificate(testkit.Hex(v.Certificate))
		testkit.Must(t, err)
		parts, err := pacs.ParseCHUIDParts(testkit.Hex(v.CHUID))
		testkit.Must(t, err)
		got := []string{}
		for _, found := range withLists.examine(certificate, testkit.Hex(v.CHUID), parts, now) {
			got = append(got, string(found))
		}
		slices.Sort(got)
		// That is the chip's to find.
		want := slices.DeleteFunc(v.Faults, func(fault string) bool { return fault == "challenge" })
		if !slices.Equal(got, want) {
			t.Errorf("%s: got %v, want %v", v.ID, got, want)
		}
		if err := withLists.Judge(certificate.Raw, testkit.Hex(v.CHUID), now); (err == nil) != (len(want) == 0) {
			t.Errorf("%s: %v", v.ID, err)
		}
		all := []card.Origin{card.FromFASCN, card.FromUUID}
		if err := withLists.JudgeValues(certificate.Raw, testkit.Hex(v.CHUID), all); err != nil && len(want) == 0 {
			t.Errorf("%s: %v", v.ID, err)
		}
	}
}

func papers(t testing.TB, issuer *sim.Issuer, holder sim.Holder) (chuid, certificate []byte) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	testkit.Must(t, err)
	holder.Key = key
	return issuer.Papers(holder)
}

var today = time.Date(2030, 6, 1, 0, 0, 0, 0, time.UTC)

func TestJudge(t *testing.T) {
	issuer := sim.NewIssuer()
	other := sim.NewIssuer()
	tomorrow := today.AddDate(0, 0, 1)
	yesterday := today.AddDate(0, 0, -1)
	chuid, certificate := papers(t, issuer, sim.Holder{Serial: 1})
	secondCHUID, _ := papers(t, issuer, sim.Holder{Serial: 2})
	foreignCHUID, _ := papers(t, other, sim.Holder{Serial: 1})
	_, expired := papers(t, issuer, sim.Holder{Serial: 1, Expiry: yesterday})
	current := trustOf(t, issuer.Root(), issuer.List(tomorrow, 7))
	for name, c := range map[string]struct {
		trust              *Trust
		certificate, chuid []byte
		want               refusal.Code
	}{
		"good":                 {current, certificate, chuid, ""},
		"a site without lists": {trustOf(t, issuer.Root()), certificate, chuid, ""},
		"an old list beside a new": {
			trustOf(t, issuer.Root(), issuer.List(yesterday), issuer.List(tomorrow)), certificate, chuid, "",
		},
		"revoked": {
			trustOf(t, issuer.Root(), issuer.List(tomorrow, 9, 1, 5)), certificate, chuid, refusal.Revoked,
		},
		"a stale list": {
			trustOf(t, issuer.Root(), issuer.List(yesterday)), certificate, chuid, refusal.ListStale,
		},
		"only another's list": {
			trustOf(t, issuer.Root(), other.Root(), other.List(tomorrow)), certificate, chuid, refusal.ListStale,
		},
		"a root of the same name":   {trustOf(t, other.Root()), certificate, chuid, refusal.NotTrusted},
		"expired":                   {current, expired, chuid, refusal.NotInDate},
		"a colleague's CHUID":       {current, certificate, secondCHUID, refusal.ProofFailed},
		"a CHUID of another issuer": {current, certificate, foreignCHUID, refusal.NotTrusted},
		"a later expiry put in": {
			current, certificate, bytes.Replace(chuid, []byte("20900101"), []byte("20990101"), 1), refusal.ProofFailed,
		},
	} {
		if err := c.trust.Judge(c.certificate, c.chuid, today); refusal.Of(err).Code != c.want {
			t.Errorf("%s: got %v, want %q", name, err, c.want)
		}
	}
}

func TestNoBeginningOfAFileIsTaken(t *testing.T) {
	issuer := sim.NewIssuer()
	list := issuer.List(today, 1, 2, 3)
	asPEM := bytes.TrimSpace(pem.EncodeToMemory(&pem.Block{Type: "X509 CRL", Bytes: list}))
	for _, whole := range [][]byte{issuer.Root(), list, asPEM} {
		trustOf(t, issuer.Root(), whole)
		for length := range len(whole) {
			if _, err := ParseBundle("cut", whole[:length]); err == nil {
				t.Errorf("%d bytes of %d were taken", length, len(whole))
			}
		}
	}
}

func TestPEMAsWindowsSavesIt(t *testing.T) {
	text := strings.ReplaceAll(string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: sim.NewIssuer().Root()})),
		"\n", "\r\n")
	wide := []byte{0xFF, 0xFE}
	for _, character := range []byte(text) {
		wide = append(wide, character, 0)
	}
	for _, content := range [][]byte{[]byte("\uFEFF" + text), wide} {
		if trust := trustOf(t, content); len(trust.authorities) != 1 {
			t.Errorf("%d certificates", len(trust.authorities))
		}
	}
}

func TestAChangedListIsNoList(t *testing.T) {
	issuer := sim.NewIssuer()
	root, err := ParseBundle("root.cer", issuer.Root())
	testkit.Must(t, err)
	changed, err := ParseBundle("list.crl",
		bytes.Replace(issuer.List(today, 0x123456), testkit.Hex("0203123456"), testkit.Hex("0203123457"), 1))
	testkit.Must(t, err)
	trust := NewTrust([]*Bundle{root, changed}, History{}, today)
	testkit.WantText(t, trust.Problems(today)[0], "list.crl: no certificate in the folder has signed this list")
	wantVerdict(t, trust, issuer, 1, refusal.ListStale)
}

func FuzzTrustFile(f *testing.F) {
	issuer := sim.NewIssuer()
	f.Add(issuer.Root())
	f.Add(issuer.List(today, 1, 2))
	f.Fuzz(func(t *testing.T, content []byte) {
		if bundle, err := ParseBundle("file", content); err == nil && len(bundle.certificates)+len(bundle.lists) == 0 {
			t.Error("a file with nothing in it was taken")
		}
	})
}

// FuzzJudge holds that nothing passes that another issuer, or nobody, has signed.
func FuzzJudge(f *testing.F) {
	chuid, certificate := papers(f, sim.NewIssuer(), sim.Holder{Serial: 1})
	f.Add(certificate, chuid)
	trust := trustOf(f, sim.NewIssuer().Root())
	f.Fuzz(func(t *testing.T, certificate, chuid []byte) {
		if trust.Judge(certificate, chuid, today) == nil {
			t.Error("the card was accepted")
		}
	})
}

func BenchmarkRevocationList(b *testing.B) {
	issuer := sim.NewIssuer()
	chuid, certificate := papers(b, issuer, sim.Holder{Serial: 1})
	for _, entries := range []int{1, 1_000_000} {
		serials := make([]int, entries)
		for i := range serials {
			serials[i] = 2 + 7919*i
		}
		list := issuer.List(today, serials...)
		b.Run(fmt.Sprint("load/", entries), func(b *testing.B) {
			for b.Loop() {
				trustOf(b, issuer.Root(), list)
			}
		})
		trust := trustOf(b, issuer.Root(), list)
		b.Run(fmt.Sprint("tap/", entries), func(b *testing.B) {
			for b.Loop() {
				testkit.Must(b, trust.Judge(certificate, chuid, today))
			}
		})
	}
}
