package policy

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
)

var browsers = []struct{ name, application, domain string }{
	{"Chrome", "Google Chrome.app", "com.google.Chrome"}, {"Chromium", "Chromium.app", "org.chromium.Chromium"},
	{"Edge", "Microsoft Edge.app", "com.microsoft.Edge"}, {"Firefox", "Firefox.app", "org.mozilla.firefox"},
}

// checkBrowsers has no fix, since macOS takes a mandatory policy only from a configuration profile. It searches the
// profile's file for the words, and does not parse it.
func checkBrowsers(root string, sites, hosts []string) (findings []Finding) {
	for _, b := range browsers {
		if _, err := os.Stat(filepath.Join(root, "Applications", b.application)); err != nil {
			continue
		}
		name, wanted := chromiumPolicy, sites
		if b.name == "Firefox" {
			name, wanted = firefoxPolicy+"'s "+firefoxList, hosts
		}
		profile, _ := os.ReadFile(filepath.Join(root, "Library/Managed Preferences", b.domain+".plist")) // often none
		has := func(word string) bool { return bytes.Contains(profile, []byte(word)) }
		var listed []string
		if has(chromiumPolicy) || has(widerChromiumPolicy) || has(firefoxList) {
			listed = slices.DeleteFunc(slices.Clone(wanted), func(entry string) bool { return !has(entry) })
		}
		f := Finding{Browser: b.name}
		if missing := lacking(listed, wanted); len(missing) > 0 {
			f.Problem = willPrompt(b.name, missing)
			f.Cure = "add it to " + name + " in a configuration profile for " + b.domain + ", or answer the prompt once"
		}
		findings = append(findings, f)
	}
	return findings
}
