//go:build linux || darwin

package doctor

import (
	"os"
	"path/filepath"

	"utrust-agent/internal/config"
	"utrust-agent/internal/install"
)

func (d *Doctor) checkConfigRights(c *config.Config) {
	file, fileErr := os.Stat(c.Path)
	folder, folderErr := os.Stat(filepath.Dir(c.Path))
	if fileErr != nil || folderErr != nil || folder.Mode()&0o001 == 0 {
		return
	}
	var fix func() (string, error)
	if c.Path == config.SystemPath() && install.Installed() {
		fix = func() (string, error) { return "closed " + c.Path + " to ordinary users", install.ProtectConfig() }
	}
	if file.Mode()&0o002 != 0 {
		d.found("configuration", Fault, "every user can change it, and so choose what is typed", "run `chmod o= "+c.Path+"`",
			fix)
	} else if file.Mode()&0o004 != 0 && c.HoldsSecrets() {
		d.found("configuration", Warning, "it holds card keys, and every user can read it", "run `chmod o= "+c.Path+"`", fix)
	}
}
