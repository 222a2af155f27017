//go:build linux || darwin

package setup

import (
	"errors"

	"utrust-agent/internal/config"
)

// StartAsAdministrator has no way to ask for rights here.
func StartAsAdministrator() error {
	return errors.New("the set-up needs an administrator's rights: " + config.AdminCure)
}
