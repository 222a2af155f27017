package policy

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"utrust-agent/internal/testkit"
	"utrust-agent/internal/web"
)

var origins = []web.Origin{"https://visitors.example:8443", "http://localhost:5173"}

const managed = "etc/chromium/policies/managed/"

type machine struct {
	*testing.T
	root string
}

func machineWith(t *testing.T, files map[string]string) machine {
	m := machine{t, t.TempDir()}
	for name, content := range files {
		m.write(name, content)
	}
	return m
}

func (m machine) write(name, content string) {
	testkit.Must(m, os.MkdirAll(filepath.Dir(filepath.Join(m.root, name)), 0o755))
	testkit.Must(m, os.WriteFile(filepath.Join(m.root, name), []byte(content), 0o644))
}

// fix applies every fix, after which none may be left, and returns what they said.
func (m machine) fix() (said string) {
	m.Helper()
	for _, f := range Check(m.root, origins) {
		if f.Fix != nil {
			did, err := f.Fix()
			testkit.Must(m, err)
			said += did + "\n"
		}
	}
	for _, f := range Check(m.root, origins) {
		if f.Problem != "" {
			m.Errorf("left: %s", f.Problem)
		}
	}
	return said
}

func (m machine) wantFile(name, want string) {
	m.Helper()
	content, err := os.ReadFile(filepath.Join(m.root, name))
	testkit.Must(m, err)
	if got := strings.Join(strings.Fields(string(content)), ""); got != want || !json.Valid(content) {
		m.Errorf("%s has\n%s, want\n%s", name, got, want)
	}
}

func TestEachInstalledBrowserGetsAPolicyThatItsUserCanRead(t *testing.T) {
	m := machineWith(t, map[string]string{
		"opt/google/chrome/x": "", "usr/lib/chromium/x": "", "opt/microsoft/msedge/x": "", "usr/lib/firefox-esr/x": "",
	})
	if found := Check(m.root, origins[1:]); found != nil {
		t.Errorf("a page on this computer needs %v", found)
	}
	defer syscall.Umask(syscall.Umask(0o077))
	testkit.WantText(t, m.fix(), "restart Chrome (deleting", "restart Chromium", "restart Edge", "restart Firefox")
	for _, folder := range []string{"etc/opt/chrome", "etc/chromium", "etc/opt/edge"} {
		m.wantFile(folder+"/policies/managed/zz-utrust-agent.json",
			`{"LoopbackNetworkAllowedForUrls":["https://visitors.example:8443"]}`)
	}
	m.wantFile("etc/firefox/policies/policies.json", `{"policies":{"LocalNetworkAccess":{"SkipDomains":["visitors.example"]}}}`)
	testkit.Must(t, filepath.Walk(m.root+"/etc", func(path string, info os.FileInfo, err error) error {
		if err == nil && info.Mode()&0o004 == 0 {
			t.Errorf("%s is private", path)
		}
		return err
	}))
}

func TestChromiumKeepsTheSitesOwnList(t *testing.T) {
	const theirs = `{"HomepageLocation":"x","LoopbackNetworkAllowedForUrls":["https://print.example"]}`
	m := machineWith(t, map[string]string{"usr/lib/chromium/x": "", managed + "site.json": theirs})
	m.fix()
	m.wantFile(managed+"site.json", theirs)
	m.wantFile(managed+ownFile, `{"LoopbackNetworkAllowedForUrls":["https://print.example","https://visitors.example:8443"]}`)
	m.write(managed+"site.json", "{}")
	m.fix()
	m.wantFile(managed+ownFile, `{"LoopbackNetworkAllowedForUrls":["https://visitors.example:8443"]}`)
}

func TestFirefoxKeepsTheSitesOwnPolicies(t *testing.T) {
	const theirs = `{"policies":{"Homepage":{"URL":"x"},"LocalNetworkAccess":{"Locked":true,"SkipDomains":["a"%s]}}}`
	for source, undo := range map[string]string{
		firefoxFile: "policies.json.bak back", "usr/lib/firefox/distribution/policies.json": "deleting the file",
	} {
		m := machineWith(t, map[string]string{"usr/lib/firefox/x": "", source: "\uFEFF" + fmt.Sprintf(theirs, "")})
		testkit.WantText(t, m.fix(), undo)
		m.wantFile(firefoxFile, fmt.Sprintf(theirs, `,"visitors.example"`))
	}
}

func TestWhatNeedsNoFixOrCanHaveNone(t *testing.T) {
	for _, c := range []struct{ program, file, content, cure string }{
		{"chromium", managed + "a.json", `{"LocalNetworkAccessAllowedForUrls":["https://visitors.example:8443"]}`, ""},
		{"chromium", managed + "a.json", `{"LoopbackNetworkAllowedForUrls":["*"]}`, ""},
		{"chromium", managed + "a.json", `{"LoopbackNetworkAllowedForUrls":["a",]}`, "a.json"},
		{"chromium", managed + "zzz.json", `{"LoopbackNetworkAllowedForUrls":["a"]}`, "zzz.json"},
		{"firefox", firefoxFile, `{"policies":`, "mend "},
		{"firefox", firefoxFile, `{"policies":{"LocalNetworkAccess":{"SkipDomains":"a"}}}`, "mend "},
	} {
		m := machineWith(t, map[string]string{"usr/lib/" + c.program + "/x": "", c.file: c.content})
		if f := Check(m.root, origins)[0]; f.Fix != nil || (f.Cure == "") != (c.cure == "") || !strings.Contains(f.Cure, c.cure) {
			t.Errorf("%s: %+v", c.content, f)
		}
	}
}
