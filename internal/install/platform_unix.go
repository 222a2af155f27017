//go:build linux || darwin

package install

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	kardianos "github.com/kardianos/service"

	"utrust-agent/installer"
	"utrust-agent/internal/config"
)

func withoutConsole() *syscall.SysProcAttr { return nil }

// CheckConfigOwner returns nil: only root can write where the configuration is.
func CheckConfigOwner(string) error { return nil }

// claimConfigFolder makes the folder, and finds nothing in it that is not root's.
func claimConfigFolder() (setAside string, _ error) {
	if err := os.MkdirAll(filepath.Dir(config.SystemPath()), 0o700); err != nil {
		return "", err
	}
	return "", ProtectConfig()
}

// register replaces an earlier registration, which the library would refuse to overwrite.
func register(m kardianos.Service, program string) error {
	if registeredFor(program) {
		return nil
	}
	if Installed() {
		if err := unregister(m); err != nil {
			return err
		}
	}
	return m.Install()
}

// watchProcess has nothing to wait for: these systems' stop returns when the process has ended.
func watchProcess() (awaitEnd func()) { return func() {} }

func unregister(m kardianos.Service) error { return m.Uninstall() }

// Installed reports whether the service is registered with the system.
func Installed() bool {
	_, err := os.Stat(registrationPath)
	return err == nil
}

func writeSystemFiles(program string) error {
	for path, name := range systemFiles {
		if err := writeFile(path, installer.File(name, program), 0o644); err != nil {
			return err
		}
	}
	return nil
}

func removeSystemFiles() error {
	for path := range systemFiles {
		if err := os.Remove(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}

// MissingFiles lists the system files that Install writes and that are not there, as far as this user can see.
func MissingFiles() (missing []string) {
	for path := range systemFiles {
		if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
			missing = append(missing, path)
		}
	}
	return missing
}

// ProtectConfig lets only root change the configuration and its backups, and only the service read them.
func ProtectConfig() error {
	group, err := configGroup()
	if err != nil {
		return err
	}
	return filepath.WalkDir(filepath.Dir(config.SystemPath()), func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.Type()&fs.ModeSymlink != 0 {
			return err
		}
		mode := fs.FileMode(0o640)
		if entry.IsDir() {
			// With the group inherited, the service can still read a file that an editor has replaced.
			mode = 0o750 | fs.ModeSetgid
		}
		return errors.Join(os.Chown(path, 0, group), os.Chmod(path, mode))
	})
}
