// Package usbccid lets Microsoft's driver for card readers pass a uTrust's escapes on.
package usbccid

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"time"

	"utrust-agent/internal/reader"
)

// isContactlessUTrust goes by a device's instance id and by the name that it gives on the bus. The same vendor's
// contact readers and slots are left alone: they may hold the card that someone is logged in with.
func isContactlessUTrust(instance, name string) bool {
	var vendor, product uint16
	instance = strings.ToUpper(instance)
	if _, err := fmt.Sscanf(instance, `USB\VID_%04X&PID_%04X`, &vendor, &product); err != nil ||
		vendor != reader.VendorID {
		return false
	}
	if model := reader.ModelOfProduct(product); model != nil {
		return !model.Has(reader.DualInterface) || !strings.Contains(instance, "&MI_00")
	}
	named := reader.FromName(name)
	return named.Model.Has(reader.Common) && named.Slot == reader.Contactless
}

// cardService is Windows' Smart Card service, SCardSvr.
type cardService interface {
	isRunning() bool
	start() error
}

// keepCardServiceUp follows a reader's restart. Windows stops the service a moment after its last reader has gone, and
// may not start it again for a reader that comes back meanwhile.
func keepCardServiceUp(service cardService) (err error) {
	const step, steadySteps, mostSteps = 250 * time.Millisecond, 8, 60
	steady := 0
	for range mostSteps {
		time.Sleep(step)
		steady++
		if !service.isRunning() {
			steady = 0
			err = service.start() // it fails while the service is still stopping
		}
		if steady == steadySteps {
			return nil
		}
	}
	return fmt.Errorf(
		"the Smart Card service does not start again (%w): start it in services.msc, or plug the reader in again",
		cmp.Or(err, errors.New("it keeps stopping")))
}
