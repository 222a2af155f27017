package config

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"

	"utrust-agent/formats"
	"utrust-agent/internal/card/piv"
)

// largestTrustFile holds a list of some three million entries.
const largestTrustFile = 128 << 20

// notTrustMaterial are notes, backups, and downloads that are under way.
var notTrustMaterial = regexp.MustCompile(
	`(?i)^\.|~$|\.(txt|md|bak\d*|old|tmp|part|crdownload)$|^(thumbs\.db|desktop\.ini)$`)

// TrustFiles lists the certificates and revocation lists in a folder.
func TrustFiles(folder string) (paths []string, _ error) {
	entries, err := os.ReadDir(folder)
	for _, entry := range entries {
		if !entry.IsDir() && !notTrustMaterial.MatchString(entry.Name()) {
			paths = append(paths, filepath.Join(folder, entry.Name()))
		}
	}
	return paths, err
}

// parsedBundles caches each file's content until the file changes, since a long list takes a second to read.
var parsedBundles sync.Map

type stampedBundle struct {
	stamp  stamp
	bundle *piv.Bundle
}

func readBundle(path string, now stamp) *piv.Bundle {
	if kept, known := parsedBundles.Load(path); known && kept.(stampedBundle).stamp.equal(now) {
		return kept.(stampedBundle).bundle
	}
	name := filepath.Base(path)
	if now.info != nil && (!now.info.Mode().IsRegular() || now.info.Size() > largestTrustFile) {
		return piv.Unreadable(name,
			fmt.Errorf("it is no plain file of up to %d MiB: take it out of the folder", largestTrustFile>>20))
	}
	content, err := os.ReadFile(path)
	if err != nil {
		return piv.Unreadable(name,
			fmt.Errorf("it cannot be read (%w): give it the same owner and rights as the configuration", err))
	}
	bundle, err := piv.ParseBundle(name, content)
	if err != nil {
		return piv.Unreadable(name, err)
	}
	parsedBundles.Store(path, stampedBundle{now, bundle})
	return bundle
}

func forgetGoneBundles() {
	for path := range parsedBundles.Range {
		if stampOf(path.(string)).info == nil {
			parsedBundles.Delete(path)
		}
	}
}

// LoadTrust reads a folder of certificates and revocation lists.
func LoadTrust(folder string) (*piv.Trust, error) { return tablesBeside("").readTrust(folder) }

func (f *tableFiles) readTrust(folder string) (*piv.Trust, error) {
	forgetGoneBundles()
	f.stamps[folder] = stampOf(folder)
	paths, err := TrustFiles(folder)
	if err != nil {
		return nil, fmt.Errorf("the folder cannot be read (%w): put it beside the configuration, or correct its name", err)
	}
	var bundles []*piv.Bundle
	for _, path := range paths {
		f.stamps[path] = stampOf(path)
		bundles = append(bundles, readBundle(path, f.stamps[path]))
	}
	history, recallErr := f.histories.of(folder)
	// The release d80011a kept only this mark. It also outlasts a history that is lost.
	history.HadLists = history.HadLists || (f.lastGood != nil && f.lastGood(folder) != nil)
	trust := piv.NewTrust(bundles, history, time.Now())
	latest := trust.History()
	if history.HadLists || !latest.IsEmpty() {
		f.contents[folder] = []byte("has revocation lists")
	}
	if err := errors.Join(recallErr, f.histories.keep(folder, latest)); err != nil {
		trust.Warnings = append(trust.Warnings, fmt.Sprintf("its earlier lists cannot be kept or recalled (%v), "+
			"so an old list could undo a revocation: make sure that the folder has each issuer's latest", err))
	}
	return trust, nil
}

func (f *tableFiles) loadTrusts(c *Config) (judges map[string]formats.Judge, warnings, faults []*formats.Fault) {
	judges = map[string]formats.Judge{}
	c.trusts = map[string]*piv.Trust{}
	for i, rule := range c.Rule {
		if rule.PIVTrust == "" || c.trusts[rule.PIVTrust] != nil {
			continue
		}
		aboutFolder := func(err error) *formats.Fault {
			return &formats.Fault{Table: "rule", Index: i, Key: "piv_trust", Err: fmt.Errorf("%s: %w", rule.PIVTrust, err)}
		}
		trust, err := f.readTrust(Beside(f.folder, rule.PIVTrust))
		if err != nil {
			faults = append(faults, aboutFolder(err))
			continue
		}
		for _, warning := range slices.Concat(trust.Problems(time.Now()), trust.Warnings) {
			warnings = append(warnings, aboutFolder(errors.New(warning)))
		}
		c.trusts[rule.PIVTrust] = trust
		judges[rule.PIVTrust] = trust
	}
	return judges, warnings, faults
}

// StaleLists says which revocation lists are out of date, and which files of a trust folder cannot be used. It is empty
// where all is well.
func (c *Config) StaleLists(now time.Time) string {
	var problems []string
	for _, folder := range slices.Sorted(maps.Keys(c.trusts)) {
		problems = append(problems, c.trusts[folder].Problems(now)...)
	}
	return strings.Join(problems, "; ")
}

// Authorities describes the CAs of all trust folders.
func (c *Config) Authorities(now time.Time) (all []piv.Authority) {
	for _, folder := range slices.Sorted(maps.Keys(c.trusts)) {
		all = append(all, c.trusts[folder].Authorities(now)...)
	}
	return all
}
