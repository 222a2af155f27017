// Package piv judges a PIV card's certificate and CHUID against a site's certificates and revocation lists. It does no
// I/O.
package piv

import (
	"bytes"
	"cmp"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
)

// Trust is a site's trust store: CA certificates and revocation lists (CRLs). It is immutable, and safe for concurrent
// use.
type Trust struct {
	// Warnings are what is worth knowing of its files, beyond its Problems.
	Warnings []string

	authorities []*x509.Certificate
	// files has the name of each authority's file.
	files []string
	// dated has them as they are, and timeless without their dates, to tell an expired issuer from an unknown one.
	dated, timeless pools
	// lists are by their issuer's public key.
	lists map[string][]*revocationList
	// orphans are remembered lists whose issuer's certificate has gone, and may come back.
	orphans []*revocationList
	// faults say which files cannot be used.
	faults []string
	// needsLists is false only for a site that shows no sign of keeping revocation lists.
	needsLists bool
}

type pools struct{ roots, intermediates *x509.CertPool }

func withoutDates(certificate *x509.Certificate) *x509.Certificate {
	timeless := *certificate
	timeless.NotBefore = time.Time{}
	timeless.NotAfter = time.Date(9999, 1, 1, 0, 0, 0, 0, time.UTC)
	return &timeless
}

func isRoot(c *x509.Certificate) bool {
	return bytes.Equal(c.RawIssuer, c.RawSubject) &&
		c.CheckSignature(c.SignatureAlgorithm, c.RawTBSCertificate, c.Signature) == nil
}

func (p pools) add(certificate *x509.Certificate) {
	if isRoot(certificate) {
		p.roots.AddCert(certificate)
	} else {
		p.intermediates.AddCert(certificate)
	}
}

// NewTrust builds a trust store, whose roots are the self-signed certificates. A file that cannot be used is left out,
// so that only the cards which need it are refused. The lists of the History stay until newer ones replace them.
func NewTrust(bundles []*Bundle, history History, now time.Time) *Trust {
	t := &Trust{
		dated: pools{x509.NewCertPool(), x509.NewCertPool()}, timeless: pools{x509.NewCertPool(), x509.NewCertPool()},
		lists: map[string][]*revocationList{}, needsLists: history.HadLists || !history.IsEmpty(),
	}
	for _, bundle := range bundles {
		t.addCertificates(bundle)
	}
	var inFolder []*revocationList
	for _, bundle := range bundles {
		// A file that cannot be read may be the only list, and must not switch the check off.
		t.needsLists = t.needsLists || bundle.fault != nil || bundle.lists != nil
		for _, list := range bundle.lists {
			if !t.addList(list) {
				t.addFault(list.file, errUnsigned)
			} else if list.flaw != nil {
				t.addFault(list.file, list.flaw)
			}
		}
		inFolder = append(inFolder, bundle.lists...)
	}
	for _, list := range history.lists {
		if !t.addList(list) {
			t.orphans = append(t.orphans, list)
		}
	}
	t.dropReplacedLists(now)
	t.warn(inFolder, now)
	return t
}

var errUnsigned = errors.New(
	"no certificate in the folder has signed this list: add its issuer's certificate, or copy the list again")

func (t *Trust) addFault(file string, why error) { t.faults = append(t.faults, file+": "+why.Error()) }

func (t *Trust) addCertificates(bundle *Bundle) {
	if bundle.fault != nil {
		t.addFault(bundle.name, bundle.fault)
	}
	for _, why := range bundle.skipped {
		t.Warnings = append(t.Warnings, bundle.name+": "+why.Error())
	}
	for _, certificate := range bundle.certificates {
		if !slices.ContainsFunc(t.authorities, certificate.Equal) {
			t.authorities = append(t.authorities, certificate)
			t.files = append(t.files, bundle.name)
			t.dated.add(certificate)
			t.timeless.add(withoutDates(certificate))
		}
	}
}

// addList reports whether one of the authorities has signed the list.
func (t *Trust) addList(list *revocationList) bool {
	at := slices.IndexFunc(t.authorities, list.isSignedBy)
	if at < 0 {
		return false
	}
	key := string(t.authorities[at].RawSubjectPublicKeyInfo)
	if !slices.ContainsFunc(t.lists[key], list.equal) {
		t.lists[key] = append(t.lists[key], list)
	}
	return true
}

func (t *Trust) dropReplacedLists(now time.Time) {
	for key, lists := range t.lists {
		t.lists[key] = slices.DeleteFunc(slices.Clone(lists), func(old *revocationList) bool {
			return slices.ContainsFunc(lists, func(other *revocationList) bool { return other.replaces(old, now) })
		})
	}
}

func (t *Trust) warn(inFolder []*revocationList, now time.Time) {
	if !slices.ContainsFunc(t.authorities, isRoot) {
		t.faults = append(t.faults,
			"there is no root certificate, so no card is trusted: add the issuer's self-signed one")
	}
	if !t.needsLists {
		t.Warnings = append(t.Warnings,
			"it has no revocation list, so a revoked card is let in: add the issuer's .crl file, and keep it up to date")
	} else if len(t.lists) == 0 {
		t.faults = append(t.faults, "no revocation list can be used, so every card is refused: "+
			"put the lists there, or to go without, leave only certificates and give the folder another name")
	}
	for _, authority := range t.Authorities(now) {
		if authority.Problem != "" {
			t.Warnings = append(t.Warnings, fmt.Sprintf("%q leads to no root, because %s", authority.Name, authority.Problem))
		}
	}
	for _, list := range t.allLists() {
		if !slices.ContainsFunc(inFolder, list.equal) {
			t.Warnings = append(t.Warnings, fmt.Sprintf("the list of %s that was in %s still counts, "+
				"since the folder has no newer one: fetch the issuer's latest", day(list.ThisUpdate), list.file))
		}
	}
}

func day(t time.Time) string { return t.Format(time.DateOnly) }

// allLists returns the lists in the order of their files' names.
func (t *Trust) allLists() (all []*revocationList) {
	for _, lists := range t.lists {
		all = append(all, lists...)
	}
	slices.SortFunc(all, func(a, b *revocationList) int {
		return cmp.Or(strings.Compare(a.file, b.file), bytes.Compare(a.signedDigest, b.signedDigest))
	})
	return all
}

// Problems says which files cannot be used, and which lists are not current and have no current one beside them.
func (t *Trust) Problems(now time.Time) []string {
	var outdated []string
	for _, lists := range t.lists {
		for _, list := range lists {
			standsIn := func(other *revocationList) bool { return other.isCurrent(now) && bytes.Equal(other.scope, list.scope) }
			switch {
			case list.isDelta || list.flaw != nil || slices.ContainsFunc(lists, standsIn):
			case now.Before(list.ThisUpdate):
				outdated = append(outdated, fmt.Sprintf("%s is dated %s, which is yet to come, so its issuer's cards are "+
					"refused: check the computer's date and time", list.file, day(list.ThisUpdate)))
			default:
				outdated = append(outdated, fmt.Sprintf("a revocation list is out of date, so its issuer's cards are refused: "+
					"replace %s (due on %s)", list.file, day(list.NextUpdate)))
			}
		}
	}
	slices.Sort(outdated)
	return slices.Concat(t.faults, slices.Compact(outdated))
}
