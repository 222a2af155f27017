package setup

import (
	"fmt"
	"os"

	"golang.org/x/sys/windows"

	"utrust-agent/internal/config"
)

// StartAsAdministrator starts the set-up again, behind the system's own request for rights.
func StartAsAdministrator() error {
	self, err := os.Executable()
	if err == nil {
		wide := windows.StringToUTF16Ptr
		err = windows.ShellExecute(0, wide("runas"), wide(self), wide("setup --menu --asked"), nil, windows.SW_HIDE)
	}
	if err != nil {
		return fmt.Errorf("the set-up was not given an administrator's rights (%w): %s", err, config.AdminAdvice)
	}
	return nil
}
