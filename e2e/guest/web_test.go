//go:build guest && linux

package guest

import (
	"slices"

	"utrust-agent/internal/ipc/protocol"
	"utrust-agent/internal/refusal"
	"utrust-agent/internal/sim"
	"utrust-agent/internal/testkit"
	"utrust-agent/internal/testkit/pagetest"
	"utrust-agent/internal/testkit/rig"
)

const showNetworkRights = "systemctl show -p RestrictAddressFamilies -p IPAddressAllow utrust-agent"

// webPage has cage run outside any login session, so that there is no helper, and nobody at the console for logind.
func webPage(m *machine) {
	const port, clerk, stranger = 17380, 1500, 1501
	m.configure(pagetest.Config(port))
	m.awaitStatus("the closed unit", func(r protocol.Health) bool { return r.Web.Problem.Code == refusal.WebForbidden })
	testkit.WantText(m.T, says(m.T, "utrust-agent doctor --fix"), "restarted it", "no page is connected", "status 0")
	testkit.WantText(m.T, sh(m.T, showNetworkRights), "IPAddressAllow=127.0.0.1/32\n", "=AF_INET AF_UNIX\n")
	m.Log(sh(m.T, "systemd-analyze security utrust-agent | tail -n 1"))

	sh(m.T, "systemd-run --quiet --collect --unit screen -p User=clerk -p RuntimeDirectory=screen "+
		"-E XDG_RUNTIME_DIR=/run/screen -E WLR_BACKENDS=headless -E WLR_RENDERER=pixman cage -- sleep infinity")
	page := pagetest.Listen(m, port, pagetest.As(clerk))
	_, err := pagetest.Dial(m, port, pagetest.As(stranger))
	testkit.WantError(m.T, err, "403")
	m.awaitReady()
	m.reader.TakePanels()
	if uid, tap := m.tap(), page.Answer("accept"); tap.Text != uid {
		m.Errorf("the page got %s for %s", tap.Text, uid)
	}
	rig.Await(m, "green", func() bool {
		return slices.Contains(m.reader.TakePanels(), sim.Panel{HostLEDs: true, Green: true, Buzzer: true})
	})
	m.reader.Remove()
	m.console.Expect(m, "")

	sh(m.T, "systemctl kill --signal KILL screen")
	m.configure("# end")
	testkit.WantText(m.T, says(m.T, "utrust-agent doctor --fix"), "restarted it")
	testkit.WantText(m.T, sh(m.T, showNetworkRights), "IPAddressAllow=\n", "=AF_UNIX\n")
	m.awaitReady()
}
