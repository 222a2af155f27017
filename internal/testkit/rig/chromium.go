//go:build linux

package rig

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"
	"time"

	"github.com/go-rod/rod"

	"utrust-agent/internal/testkit"
)

var devTools = regexp.MustCompile(`ws://\S+\n`)

// StartChromium returns a blank page: in a window of x or, for nil, headless. A failed call on it ends the test.
func StartChromium(t testing.TB, x *X) *rod.Page {
	t.Helper()
	return StartChromiumWith(t, x, "")
}

// WithOwnEtc has a command see the files of another folder over those in /etc, unless that is "".
func WithOwnEtc(t testing.TB, etc string, environment []string, name string, arguments ...string) *exec.Cmd {
	if etc == "" {
		return Command(environment, name, arguments...)
	}
	NeedRoot(t)
	const script = `mount -t overlay overlay -o "lowerdir=$0:/etc" /etc && exec "$@"`
	return Command(environment, "unshare", append([]string{"--mount", "sh", "-c", script, etc, name}, arguments...)...)
}

// StartChromiumWith is StartChromium with the policies in a folder that stands over /etc, and with more arguments.
func StartChromiumWith(t testing.TB, x *X, etc string, more ...string) *rod.Page {
	t.Helper()
	Need(t, "chromium", "chromium")
	arguments := []string{
		"--remote-debugging-port=0", "--user-data-dir=" + Folder(t), "--no-first-run", "--disable-gpu", "--disable-quic",
		"--disable-sync",
		"--disable-background-networking", "--disable-component-update", "--disable-features=Translate",
		"--password-store=basic",
		"--host-resolver-rules=MAP visitors.example 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
		"--window-size=1280,1024",
	}
	arguments = append(arguments, more...)
	var environment []string
	if x == nil {
		arguments = append(arguments, "--headless", "about:blank")
	} else {
		environment = []string{x.Env()}
		arguments = append(arguments, "--ozone-platform=x11", "--app=data:text/html,")
	}
	if os.Geteuid() == 0 {
		arguments = append(arguments, "--no-sandbox")
	}
	process := Start(t, WithOwnEtc(t, etc, environment, "chromium", arguments...))
	Await(t, "Chromium", func() bool { return devTools.MatchString(process.Errs.String()) })
	address := devTools.FindString(process.Errs.String())
	browser := rod.New().ControlURL(address[:len(address)-1]).NoDefaultDevice().WithPanic(func(failure any) {
		t.Helper()
		t.Fatal(failure)
	}).MustConnect()
	Await(t, "a page", func() bool { return len(browser.MustPages()) > 0 })
	return browser.MustPages().First().Timeout(6 * time.Minute)
}

// Axe returns the script of axe-core, which checks a page for accessibility. .ci/run keeps it in the user's cache.
func Axe(t testing.TB) string {
	t.Helper()
	cache, err := os.UserCacheDir()
	testkit.Must(t, err)
	folder := filepath.Join(cache, "utrust-agent")
	script, err := os.ReadFile(filepath.Join(folder, "node_modules/axe-core/axe.min.js"))
	if err != nil {
		testkit.Unavailable(t, "install axe-core: npm install --prefix "+folder+" axe-core")
	}
	return string(script)
}
