package install

import (
	"cmp"
	"os"
	"path/filepath"
)

// ManualFolder returns where a package has put the manual, or "" if none has.
func ManualFolder() string {
	program, _ := os.Executable() // without it, only the other place is tried
	for _, folder := range []string{filepath.Join(filepath.Dir(program), "manual"), "/usr/share/doc/utrust-agent/manual"} {
		if _, err := os.Stat(filepath.Join(folder, "index.html")); err == nil {
			return folder
		}
	}
	return ""
}

// ManualPlace says where to find the manual.
func ManualPlace() string {
	return cmp.Or(ManualFolder(), "the folder manual of the package, or docs of the source")
}
