package piv

import (
	"bytes"
	"cmp"
	"crypto/x509"
	"crypto/x509/pkix"
	"fmt"
	"slices"
	"time"
)

// Authority is what `check` says of one CA in a trust store.
type Authority struct {
	Name string `json:"name"`
	File string `json:"file"`
	// Root names the root that it leads to. Where there is none, Problem says why, and what to do.
	Root    string `json:"root,omitempty"`
	Problem string `json:"problem,omitempty"`
	// ListFile holds its latest revocation list, if it has one.
	ListFile   string    `json:"list_file,omitempty"`
	ListIssued time.Time `json:"list_issued,omitzero"`
	ListDue    time.Time `json:"list_due,omitzero"`
}

func (a Authority) String() string {
	root := fmt.Sprintf("leads to the root %q", a.Root)
	switch a.Root {
	case "":
		root = "leads to no root"
	case a.Name:
		root = "is a root"
	}
	list := "has no revocation list"
	if a.ListFile != "" {
		list = fmt.Sprintf("has the list %s of %s, due on %s", a.ListFile, day(a.ListIssued), day(a.ListDue))
	}
	return fmt.Sprintf("%q in %s %s, and %s", a.Name, a.File, root, list)
}

func nameOf(name pkix.Name) string { return cmp.Or(name.CommonName, name.String()) }

// Authorities describes each CA, in the order of the files.
func (t *Trust) Authorities(now time.Time) (all []Authority) {
	for i, certificate := range t.authorities {
		if !certificate.IsCA && !isRoot(certificate) {
			continue
		}
		a := Authority{Name: nameOf(certificate.Subject), File: t.files[i]}
		if paths := t.dated.pathsOf(certificate, now); paths != nil && inDate(certificate, now) {
			a.Root = nameOf(paths[0][len(paths[0])-1].Subject)
		} else {
			a.Problem = t.whyNoRoot(certificate, now)
		}
		for _, list := range t.lists[string(certificate.RawSubjectPublicKeyInfo)] {
			if list.flaw == nil && !list.isDelta && list.NextUpdate.After(a.ListDue) {
				a.ListFile, a.ListIssued, a.ListDue = list.file, list.ThisUpdate, list.NextUpdate
			}
		}
		all = append(all, a)
	}
	return all
}

func inDate(certificate *x509.Certificate, now time.Time) bool {
	return !now.Before(certificate.NotBefore) && !now.After(certificate.NotAfter)
}

func (t *Trust) whyNoRoot(certificate *x509.Certificate, now time.Time) string {
	isIssuer := func(other *x509.Certificate) bool { return bytes.Equal(other.RawSubject, certificate.RawIssuer) }
	switch {
	case len(certificate.UnhandledCriticalExtensions) > 0:
		return fmt.Sprintf("it has a constraint that cannot be checked (extension %s), as cross-certificates do: "+
			"use the bundle from the cards' own issuer, with its own root", certificate.UnhandledCriticalExtensions[0])
	case !inDate(certificate, now):
		return fmt.Sprintf("it holds from %s to %s: check the computer's date, or replace it", day(certificate.NotBefore),
			day(certificate.NotAfter))
	case !slices.ContainsFunc(t.authorities, isIssuer):
		return fmt.Sprintf("the folder lacks its issuer %q: add that certificate", nameOf(certificate.Issuer))
	}
	return fmt.Sprintf("its issuer %q leads to none, or may not have issued it: check that certificate",
		nameOf(certificate.Issuer))
}
