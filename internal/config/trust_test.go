package config

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"utrust-agent/internal/sim"
	"utrust-agent/internal/testkit"
)

func TestChangedListsAreTakenUp(t *testing.T) {
	path := filepath.Join(t.TempDir(), "config.toml")
	testkit.Must(t, os.WriteFile(path, []byte("[[rule]]\npiv_trust = 'piv'\n"), 0o600))
	folder := filepath.Join(filepath.Dir(path), "piv")
	issuer := sim.NewIssuer()
	testkit.Must(t, issuer.WriteTrust(folder))
	list := filepath.Join(folder, "list.crl")
	synctest.Test(t, func(t *testing.T) {
		watcher, _, err := Watch(path)
		testkit.Must(t, err)
		seen := make(chan string, 10)
		go watcher.Run(t.Context(), nil, func(c *Config, err error) {
			if err != nil {
				seen <- err.Error()
			} else {
				seen <- cmp.Or(c.StaleLists(time.Now()), "current")
			}
		})
		expect := func(changeErr error, want string) {
			t.Helper()
			testkit.Must(t, changeErr)
			time.Sleep(2 * time.Second)
			testkit.WantText(t, <-seen, want)
		}
		stale := issuer.List(time.Now(), 1)
		expect(os.WriteFile(list, stale, 0o600), "out of date")
		expect(os.WriteFile(list, stale[:100], 0o600),
			"list.crl: it is neither a certificate nor a revocation list, or is cut short")
		expect(os.Remove(list), "its revocation lists have gone")
		expect(os.WriteFile(filepath.Join(folder, "new.crl"), issuer.List(time.Now().Add(time.Hour)), 0o600), "current")
	})
}

func TestSlipsInAFilesReadNeverRepeatAKey(t *testing.T) {
	const key = "A1B2C3D4E5F60718293A4B5C6D7E8F90"
	const file = `application = "F51230", file = 1, `
	for read, want := range map[string]string{
		file + `key = KEY`:                             "needs quotes",
		file + `key = "KEYAA"`:                         "34 hex digits",
		file + `key = "KEY", cipher = "KEY"`:           "cipher",
		file + `key = "KEY", key_number = "KEY"`:       "key_number",
		file + `key = "KEY", protection = "KEY"`:       "protection",
		file + `key = "KEY", diversify = "KEYKEY"`:     "takes up to 31",
		file + `key = "KEY", diversify = "{id}"`:       "hex digits and {uid}",
		file + `key = "KEY", uidkey = "KEY"`:           "uid_key",
		file + `key = "KEY", block = 4`:                "use file and offset",
		file + `protection = "full"`:                   "key is missing",
		`application = "F51230", key = "KEY"`:          "add file",
		`application = "KEYAA", file = 1, key = "KEY"`: "no application",
		`content = "KEY"`:                              "content",
		`content = "identiv-ts"`:                       "key is missing",
		`file = 1, key = "KEY"`:                        "add application",
	} {
		_, err := Parse([]byte("[[rule]]\nread = { " + strings.ReplaceAll(read, "KEY", key) + " }\n"))
		testkit.WantError(t, err, want)
		if strings.Contains(strings.ToUpper(fmt.Sprint(err)), key[:8]) {
			t.Errorf("%s: %v", read, err)
		}
	}
}
