package main

import (
	"cmp"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"utrust-agent/internal/testkit"
)

func TestEveryLinkOfTheManualLeadsSomewhere(t *testing.T) {
	folder := t.TempDir()
	t.Chdir(testkit.Root())
	testkit.Must(t, writeManual(folder))
	read := func(name string) string {
		content, err := os.ReadFile(filepath.Join(folder, name))
		testkit.Must(t, err)
		return string(content)
	}
	pages, _ := filepath.Glob(folder + "/*.html")
	for _, page := range pages {
		name := filepath.Base(page)
		for _, link := range regexp.MustCompile(`(?:href|src)="([^"#:]*)#?([^":]*)"`).FindAllStringSubmatch(read(name), -1) {
			if target := read(cmp.Or(link[1], name)); link[2] != "" && !strings.Contains(target, `id="`+link[2]+`"`) {
				t.Errorf("%s: %s leads nowhere", name, link[0])
			}
		}
	}
	testkit.WantText(t, read("configuration.html"), "<table>", "<code>--config")
	if strings.Contains(read("templates.html"), `\|`) {
		t.Error("a bar in a table has kept its escape")
	}
}
