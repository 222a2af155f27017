// Package usbccid lets Microsoft's driver for card readers pass a uTrust's escapes on.
package usbccid

import (
	"fmt"
	"strings"

	"utrust-agent/internal/reader"
)

// isContactlessUTrust goes by a device's instance id and by the name that it gives on the bus. The same vendor's contact
// readers and slots are left alone: they may hold the card that someone is logged in with.
func isContactlessUTrust(instance, name string) bool {
	var vendor, product uint16
	instance = strings.ToUpper(instance)
	if _, err := fmt.Sscanf(instance, `USB\VID_%04X&PID_%04X`, &vendor, &product); err != nil || vendor != reader.VendorID {
		return false
	}
	if model := reader.ModelOfProduct(product); model != nil {
		return !model.Has(reader.DualInterface) || !strings.Contains(instance, "&MI_00")
	}
	named := reader.FromName(name)
	return named.Model.Has(reader.Common) && named.Slot == reader.Contactless
}
