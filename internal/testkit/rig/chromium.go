//go:build linux

package rig

import (
	"os"
	"regexp"
	"testing"
	"time"

	"github.com/go-rod/rod"
)

var devTools = regexp.MustCompile(`ws://\S+\n`)

// StartChromium returns a blank page: in a window of x or, for nil, headless. A failed call on it ends the test.
func StartChromium(t testing.TB, x *X) *rod.Page {
	t.Helper()
	Need(t, "chromium", "chromium")
	arguments := []string{
		"--remote-debugging-port=0", "--user-data-dir=" + Folder(t), "--no-first-run", "--disable-gpu", "--disable-quic", "--disable-sync",
		"--disable-background-networking", "--disable-component-update", "--disable-features=Translate", "--password-store=basic",
		"--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--window-size=1280,1024",
	}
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
	process := Start(t, Command(environment, "chromium", arguments...))
	Await(t, "Chromium", func() bool { return devTools.MatchString(process.Errs.String()) })
	address := devTools.FindString(process.Errs.String())
	browser := rod.New().ControlURL(address[:len(address)-1]).NoDefaultDevice().WithPanic(func(failure any) {
		t.Helper()
		t.Fatal(failure)
	}).MustConnect()
	Await(t, "a page", func() bool { return len(browser.MustPages()) > 0 })
	return browser.MustPages().First().Timeout(3 * time.Minute)
}
