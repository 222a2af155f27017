package service

import (
	kardianos "github.com/kardianos/service"

	"utrust-agent/installer"
	"utrust-agent/internal/console"
)

// LogPlace says where the service's log is.
const LogPlace = "Console, searching for utrust-agent"

const (
	registrationPath = "/Library/LaunchDaemons/utrust-agent.plist"
	agentPath        = "/Library/LaunchAgents/utrust-agent.session.plist"
)

// The library cannot install a LaunchAgent for all users.
var systemFiles = map[string]string{agentPath: "agent.plist"}

// programPlaces leaves out /usr/local/bin, which Homebrew gives to an ordinary user.
func programPlaces() []string { return []string{"/Library/PrivilegedHelperTools/utrust-agent"} }

func checkManager() error { return nil }

func managerOptions(program string) kardianos.KeyValue {
	return kardianos.KeyValue{"LaunchdConfig": installer.File("daemon.plist", program)}
}

func registeredFor(string) bool { return false }

func installFiles(program string) error { return writeSystemFiles(program) }

func removeFiles() error {
	launchctl("bootout")
	return removeSystemFiles()
}

func configGroup() (int, error) { return 0, nil }

func startHelper(string) {
	launchctl("bootout")
	launchctl("bootstrap")
}

// launchctl acts on the helper of whoever is at the console. If it fails, the next login does the same.
func launchctl(verb string) {
	if seat, err := console.New().Active(); err == nil {
		_ = Command("launchctl", verb, "gui/"+seat.User, agentPath)
	}
}
