package doctor

import (
	"time"
	"utrust-agent/internal/config"
	"utrust-agent/internal/install"
	"utrust-agent/internal/ipc/protocol"
	"utrust-agent/internal/refusal"
	"utrust-agent/internal/web/policy"
)

// checkBrowsers checks that each installed browser lets the configuration's pages reach the agent.
func (d *Doctor) checkBrowsers(c *config.Config) {
	for _, f := range policy.Check(d.Root, c.Web.Origins) {
		if f.Problem == "" {
			d.ok("browser", f.Browser+" lets the page reach the agent")
		} else {
			d.found("browser", Warning, f.Problem, f.Cure, f.Fix)
		}
	}
}

// checkFeed reports what the running agent says of [web].
func (d *Doctor) checkFeed(health protocol.Health) {
	switch feed := health.Web; {
	case feed.Problem.Code == refusal.WebForbidden:
		d.refused("web", Fault, feed.Problem, reinstall)
	case feed.Problem.Code != "":
		d.refused("web", Fault, feed.Problem, nil)
	case feed.Address != "":
		d.ok("web", feed.Summary())
	case !health.Foreground && health.ConfigProblem == "" && install.AllowsLoopback():
		d.found("web", Warning, "[web] is off, and the service's unit still lets it use 127.0.0.1",
			"run `sudo utrust-agent service install`", reinstall)
	}
	if refused := health.Web.Refused; refused.Origin != "" {
		d.found("web", Warning, refused.Origin+" was refused at "+refused.Time.Local().Format(time.DateTime),
			refused.Why, nil)
	}
}
