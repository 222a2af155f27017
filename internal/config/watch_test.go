package config

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"utrust-agent/internal/testkit"
)

func TestWatcher(t *testing.T) {
	path := filepath.Join(t.TempDir(), "config.toml")
	t.Setenv(PathVariable, path)
	synctest.Test(t, func(t *testing.T) {
		watcher, _, err := Watch("")
		testkit.Must(t, err)
		again, seen := make(chan os.Signal), make(chan string, 10)
		go watcher.Run(t.Context(), again, func(c *Config, err error) {
			if err != nil {
				seen <- "error"
			} else {
				seen <- c.Reader.Name
			}
		})
		expect := func(want string) {
			t.Helper()
			time.Sleep(2 * time.Second)
			if len(seen) != 1 || <-seen != want {
				t.Fatalf("want one reload, to %s", want)
			}
		}
		// The poll at one second finds the file half written.
		testkit.Must(t, os.WriteFile(path, []byte("[reader]\n"), 0o600))
		time.Sleep(1100 * time.Millisecond)
		testkit.Must(t, os.WriteFile(path, []byte("[reader]\nname = 'a'"), 0o600))
		expect("a")
		again <- os.Interrupt
		expect("a")
		testkit.Must(t, os.Remove(path))
		expect("error")
	})
}

// follow watches a file, and returns a function that writes it and says what came of that.
func follow(t *testing.T, path string) func(content string) string {
	watcher, _, err := Watch(path)
	testkit.Must(t, err)
	seen := make(chan string, 10)
	go watcher.Run(t.Context(), nil, func(c *Config, err error) {
		if err != nil {
			seen <- err.Error()
		} else {
			seen <- fmt.Sprint(len(c.Rule), " rules")
		}
	})
	return func(content string) string {
		testkit.Must(t, os.WriteFile(path, []byte(content), 0o600))
		time.Sleep(2 * time.Second)
		return <-seen
	}
}

func TestNoBeginningOfTheFileIsTakenUp(t *testing.T) {
	path := opened(t, staffOnly).path
	synctest.Test(t, func(t *testing.T) {
		write := follow(t, path)
		for length := len(staffOnly) - 2; length >= 0; length-- {
			testkit.WantText(t, write(staffOnly[:length]), "cut short", `add the line "# end"`)
		}
		testkit.WantText(t, write("\uFEFF\r\n"), "empty")
		testkit.WantText(t, write(strings.TrimSuffix(staffOnly, "\n")), "2 rules")
		first, _, _ := strings.Cut(staffOnly, "\n\n")
		testkit.WantText(t, write(first+"\n# end\n"), "1 rules")
		testkit.WantText(t, write("# end\n"), "2 rules")
	})
}

func TestRemovingTheLastRuleOnPurposeIsTakenUp(t *testing.T) {
	d := opened(t, staffOnly)
	synctest.Test(t, func(t *testing.T) {
		write := follow(t, d.path)
		testkit.Must(t, d.RemoveRule(1))
		_, err := d.Save()
		testkit.Must(t, err)
		testkit.WantText(t, write(d.Text()), "1 rules")
	})
}

func TestTheServiceRemembersAcrossAPowerCut(t *testing.T) {
	path, table := tableDesk(t, staffList)
	state := filepath.Join(t.TempDir(), "state")
	t.Setenv(PathVariable, path)
	start := func() error {
		_, _, err := WatchRemembering("", State{LastGood: state}, nil)
		return err
	}
	testkit.Must(t, start())
	testkit.Must(t, os.Truncate(table, int64(len(staffList)-4)))
	for range 2 {
		_, c, err := WatchRemembering("", State{LastGood: state}, nil)
		testkit.Must(t, err)
		testkit.WantText(t, fmt.Sprint(typedBy(t, c, "iso14443a:26DEFAE7"), c.Warnings), "refused", "looks cut short")
	}
	testkit.Must(t, os.Truncate(path, 0))
	testkit.WantError(t, start(), "the file is empty")
	if c, err := Load(path); err != nil || c.OwnRules {
		t.Errorf("for run and try, an empty file no longer means the built-in rules: %v", err)
	}
	testkit.Must(t, os.Remove(path))
	testkit.WantError(t, start(), "or gone")

	testkit.Must(t, os.WriteFile(path, []byte("# end\n"), 0o600))
	testkit.Must(t, start())
	testkit.Must(t, os.Truncate(path, 0))
	testkit.Must(t, start())
	if kept, _ := os.ReadDir(state); len(kept) != 1 {
		t.Errorf("copies of %v are kept", kept)
	}
}

func TestATemplateThatTypesTheSameForEveryone(t *testing.T) {
	for rule, want := range map[string]string{
		"keys = 'uid'": "write it as {uid}", "keys = '(Number){ENTER}'": "write it as {number}",
		"keys = '{{uid}}'":      "single braces",
		"keys = '12345{ENTER}'": "the same for many cards", "keys = '{facility}'": "the same for many cards",
		"keys = '{WIN+L}'": "", "uid_prefix = '04A9DBA2'\nkeys = 'admin'": "", "keys = 'uid={uid}'": "", "refuse = 'no'": "",
	} {
		warnings := mustParse(t, "[[rule]]\n"+rule).Warnings
		if got := fmt.Sprint(warnings); !strings.Contains(got, want) || (len(warnings) == 0) != (want == "") {
			t.Errorf("%s: %s", rule, got)
		}
	}
}
