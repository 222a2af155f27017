// Package testkit holds what the tests of several packages share. All that is below it is for tests only.
package testkit

import (
	"encoding/hex"
	"net"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// Hex decodes literal bytes, spaces allowed.
func Hex(text string) []byte {
	data, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		panic(err)
	}
	return data
}

// Root returns the top folder of the repository.
func Root() string {
	folder, _ := filepath.Abs(".") // a test runs in its package's folder
	for folder != filepath.Dir(folder) {
		if _, err := os.Stat(filepath.Join(folder, "go.mod")); err == nil {
			break
		}
		folder = filepath.Dir(folder)
	}
	return folder
}

// outside returns a file of outside values. They are not part of the repository: UTRUST_VECTORS names their folder,
// and without it the test skips.
func outside(t testing.TB, name string) []byte {
	t.Helper()
	folder := os.Getenv("UTRUST_VECTORS")
	if folder == "" {
		t.Skip("set UTRUST_VECTORS to the folder that holds " + name)
	}
	content, err := os.ReadFile(filepath.Join(folder, name))
	Must(t, err)
	return content
}

// Vectors returns the rows, by column name, of a tab-separated file of outside values.
func Vectors(t *testing.T, name string) []map[string]string {
	t.Helper()
	lines := strings.Split(strings.TrimRight(string(outside(t, name)), "\n"), "\n")
	columns := strings.Split(lines[0], "\t")
	var rows []map[string]string
	for _, line := range lines[1:] {
		row := map[string]string{}
		for i, cell := range strings.Split(line, "\t") {
			row[columns[i]] = cell
		}
		rows = append(rows, row)
	}
	if len(rows) == 0 {
		t.Fatalf("%s has no rows", name)
	}
	t.Logf("%d rows", len(rows))
	return rows
}

// WantError fails the test unless err mentions each of the given texts.
func WantError(t testing.TB, err error, texts ...string) {
	t.Helper()
	if err == nil {
		t.Errorf("no error; want one with %q", texts)
		return
	}
	WantText(t, err.Error(), texts...)
}

// WantText fails the test unless got holds each of the given texts.
func WantText(t testing.TB, got string, texts ...string) {
	t.Helper()
	for _, text := range texts {
		if !strings.Contains(got, text) {
			t.Errorf("%q is missing from:\n%s", text, got)
		}
	}
}

// Must ends the test on an error.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Missing skips a test that lacks Debian packages, or fails it where UTRUST_REQUIRE_ALL is set.
func Missing(t testing.TB, packages string) {
	t.Helper()
	Unavailable(t, "install what this test needs with: sudo apt install "+packages)
}

// Unavailable skips a test that cannot run here, or fails it where UTRUST_REQUIRE_ALL is set.
func Unavailable(t testing.TB, why string) {
	t.Helper()
	if os.Getenv("UTRUST_REQUIRE_ALL") != "" {
		t.Fatal(why)
	}
	t.Skip(why)
}

// Number returns an environment variable's value, for tests that can be run longer or with another seed.
func Number(t testing.TB, name string, usual int) int {
	t.Helper()
	if os.Getenv(name) == "" {
		return usual
	}
	n, err := strconv.Atoi(os.Getenv(name))
	Must(t, err)
	return n
}

// Racing reports whether the tests run under the race detector.
func Racing() bool {
	info, _ := debug.ReadBuildInfo()
	return info != nil && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
}

// FreePort returns a loopback port that nothing listens on.
func FreePort(t testing.TB) int {
	listener, err := net.Listen("tcp4", "127.0.0.1:0")
	Must(t, err)
	Must(t, listener.Close())
	return listener.Addr().(*net.TCPAddr).Port
}
