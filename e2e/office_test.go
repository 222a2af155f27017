//go:build linux

package e2e

import (
	"path/filepath"
	"strings"
	"testing"

	"utrust-agent/internal/sim"
	"utrust-agent/internal/testkit/rig"
)

// office is the service, a stand-in for logind, and two users with a desktop each.
type office struct {
	t           testing.TB
	reader      *sim.Reader
	logind      *rig.Logind
	environment []string
	configPath  string
	service     *rig.Process
}

const alice, bob = 61001, 61002

func newOffice(t testing.TB, configText string) *office {
	reader := new5501()
	return newOfficeOn(t, rig.StartPCSCD(t, reader), reader, configFile(t, configText))
}

func newOfficeOn(t testing.TB, pcscd *rig.PCSCD, reader *sim.Reader, configPath string) *office {
	rig.NeedRoot(t)
	o := &office{
		t: t, reader: reader, configPath: configPath,
		logind: rig.StartLogind(t,
			map[string]uint32{"alice": alice, "bob": bob, "nobody": rig.Nobody, "nobody_else": rig.Nobody}),
	}
	o.environment = []string{
		pcscd.Env(), o.logind.Env(),
		"UTRUST_AGENT_SOCKET=" + filepath.Join(rig.Folder(t), "socket"), "UTRUST_AGENT_CONFIG=" + configPath,
	}
	o.service = startAgent(t, o.environment, "service", "run")
	return o
}

func (o *office) start(user uint32, environment string, arguments ...string) *rig.Process {
	return rig.Start(o.t, rig.As(o.t, user,
		rig.Command(append([]string{environment}, o.environment...), rig.Agent(o.t), arguments...)))
}

func (o *office) helper(user uint32, session string, x *rig.X) *rig.Process {
	helper := o.start(user, x.Env(), "session")
	o.logind.Join(helper, session)
	helper.Errs.Await(o.t, "connected to the service")
	return helper
}

// seatAlice brings alice's desktop to the console, and returns her helper.
func (o *office) seatAlice(x *rig.X) *rig.Process {
	o.logind.Activate("alice")
	return o.helper(alice, "alice", x)
}

// staffedOffice is an office in which a tap types into alice's window.
type staffedOffice struct {
	*office
	x      *rig.X
	window rig.Terminal
}

func newStaffedOffice(t testing.TB, configText string) (_ staffedOffice, helper *rig.Process) {
	o := staffedOffice{office: newOffice(t, configText), x: rig.StartX(t)}
	o.window = o.x.Terminal()
	return o, o.seatAlice(o.x)
}

// awaitStatus waits until `status` says a thing, and returns its exit status.
func (o *office) awaitStatus(text string) (status int) {
	o.t.Helper()
	said := ""
	if !rig.Eventually(func() bool {
		p := o.start(alice, "A=", "status")
		status, said = p.Stop(0), p.Out.String()+p.Errs.String()
		return strings.Contains(said, text)
	}) {
		o.t.Fatalf("%q is not in:\n%s", text, said)
	}
	return status
}
