//go:build guest && linux

package guest

import (
	"errors"
	"io"
	"net/http"
	"os"
	"strings"
	"syscall"

	"utrust-agent/internal/testkit"
	"utrust-agent/internal/testkit/rig"
)

// installFromThePage starts the set-up as the menu entry does, for an ordinary user whom polkit lets through, and has
// the page install the service.
func installFromThePage(m *machine, program string) {
	rig.Write(m, "/etc/polkit-1/rules.d/10-test.rules", `polkit.addRule(function (action, subject) {
		if (action.id == "org.freedesktop.policykit.exec") return polkit.Result.YES;
	});`)
	testkit.Must(m, os.WriteFile("/usr/local/bin/xdg-open", []byte("#!/bin/sh\necho $(id -u) $1 >/tmp/opened\n"), 0o755))
	sh(m.T, "systemctl restart polkit")
	menu := rig.Start(m, rig.As(m, 1500, rig.Command(nil, program, "setup", "--menu")))
	var opened []string
	rig.Await(m, "the browser", func() bool {
		line, _ := os.ReadFile("/tmp/opened")
		opened = strings.Fields(string(line))
		return len(opened) == 2
	})
	page, err := http.Get(opened[1])
	testkit.Must(m, err)
	link := page.Request.URL
	install, err := http.NewRequest(http.MethodPost, link.String()+"install", strings.NewReader("{}"))
	testkit.Must(m, errors.Join(err, page.Body.Close()))
	install.Header.Set("Origin", "http://"+link.Host)
	answer, err := http.DefaultClient.Do(install)
	testkit.Must(m, err)
	said, _ := io.ReadAll(answer.Body)
	if answer.StatusCode != http.StatusNoContent || opened[0] != "1500" {
		m.Errorf("the browser ran as user %s, and the page answered %s: %s", opened[0], answer.Status, said)
	}
	// The set-up has had the reader until now, and must give it up unasked.
	m.awaitReady()
	menu.Stop(syscall.SIGTERM)
}
