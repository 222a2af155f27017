//go:build linux || darwin

package setup

import (
	"errors"
	"os"
	"os/exec"
	"os/user"
	"runtime"
	"strconv"
	"syscall"
)

// OpenLink starts the browser as the user behind sudo: it would not run as root, and should not.
func OpenLink(link string) error {
	command := exec.Command("xdg-open", link)
	if runtime.GOOS == "darwin" {
		command = exec.Command("open", link)
	}
	command.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	if account, err := user.LookupId(os.Getenv("SUDO_UID")); err == nil && os.Geteuid() == 0 {
		uid, uidErr := strconv.ParseUint(account.Uid, 10, 32)
		gid, gidErr := strconv.ParseUint(account.Gid, 10, 32)
		if err := errors.Join(uidErr, gidErr); err != nil {
			return err
		}
		command.SysProcAttr.Credential = &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}
		runtimeFolder := "/run/user/" + account.Uid
		command.Env = append(os.Environ(), "HOME="+account.HomeDir, "USER="+account.Username, "LOGNAME="+account.Username,
			"XDG_RUNTIME_DIR="+runtimeFolder, "DBUS_SESSION_BUS_ADDRESS=unix:path="+runtimeFolder+"/bus")
	}
	if err := command.Start(); err != nil {
		return err
	}
	go func() { _ = command.Wait() }() // the link is printed in any case
	return nil
}
