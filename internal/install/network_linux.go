package install

import (
	"os"
	"path/filepath"

	"utrust-agent/installer"
	"utrust-agent/internal/config"
)

// webDropIn opens the unit to 127.0.0.1. Without it the service can have no IP socket.
const webDropIn = registrationPath + ".d/web.conf"

// AllowsLoopback reports whether the service's unit has been opened for [web].
func AllowsLoopback() bool {
	_, err := os.Stat(webDropIn)
	return err == nil
}

// matchNetworkRights opens or closes the unit, as the installed configuration needs. A faulty one changes nothing.
func matchNetworkRights() error {
	file, err := config.Peek(config.SystemPath())
	if err != nil || file.Web.IsOn() == AllowsLoopback() {
		return nil
	}
	if file.Web.IsOn() {
		err = writeFile(webDropIn, installer.File("web.conf", ""), 0o644)
	} else {
		err = removeDropIn()
	}
	if err != nil {
		return err
	}
	return Command("systemctl", "daemon-reload")
}

func removeDropIn() error {
	err := os.RemoveAll(webDropIn)
	_ = os.Remove(filepath.Dir(webDropIn)) // it stays if it has the administrator's own files
	return err
}
