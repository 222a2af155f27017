package setup

import (
	"os/exec"
	"path/filepath"

	"golang.org/x/sys/windows"
)

// OpenLink goes through Explorer, which starts the browser without this process's administrator rights.
func OpenLink(link string) error {
	folder, err := windows.GetWindowsDirectory()
	if err != nil {
		return err
	}
	return exec.Command(filepath.Join(folder, "explorer.exe"), link).Start()
}
