package usbccid

import (
	"errors"
	"fmt"
	"unsafe"

	"golang.org/x/sys/windows"
)

var (
	readerClass = windows.GUID{
		Data1: 0x50DD5230, Data2: 0xBA8A, Data3: 0x11D1, Data4: [8]byte{0xBF, 0x5D, 0x00, 0x00, 0xF8, 0x05, 0xF5, 0x30},
	}
	// busName is DEVPKEY_Device_BusReportedDeviceDesc. The usual description is the driver's, and the same for all
	// readers.
	busName = windows.DEVPROPKEY{
		FmtID: windows.DEVPROPGUID{
			Data1: 0x540B947E, Data2: 0x8B40, Data3: 0x45BC, Data4: [8]byte{0xA8, 0xA2, 0x6A, 0x0B, 0x89, 0x4C, 0xBD, 0xA2},
		},
		PID: 4,
	}
)

// Unit is the contactless slot of one uTrust, by its device instance id.
type Unit string

// eachUnit visits those that are plugged in.
func eachUnit(visit func(Unit, windows.DevInfo, *windows.DevInfoData)) {
	readers, err := windows.SetupDiGetClassDevsEx(&readerClass, "", 0, windows.DIGCF_PRESENT, 0, "")
	if err != nil {
		return
	}
	defer readers.Close() //nolint:errcheck // only memory
	for i := 0; ; i++ {
		device, err := readers.EnumDeviceInfo(i)
		if err != nil {
			return
		}
		instance, _ := readers.DeviceInstanceID(device) // without it, the device is none of ours
		property, _ := windows.SetupDiGetDeviceProperty(readers, device, &busName)
		name, _ := property.(string)
		if isContactlessUTrust(instance, name) {
			visit(Unit(instance), readers, device)
		}
	}
}

// Units lists those that are plugged in.
func Units() (units []Unit) {
	eachUnit(func(unit Unit, _ windows.DevInfo, _ *windows.DevInfoData) { units = append(units, unit) })
	return units
}

// restart stops and starts the device, as Device Manager does. The driver reads its settings only as it starts.
func (u Unit) restart() error {
	err := errors.New("it has been unplugged")
	eachUnit(func(unit Unit, readers windows.DevInfo, device *windows.DevInfoData) {
		if unit == u {
			err = restartDevice(readers, device)
		}
	})
	if err != nil {
		return fmt.Errorf("the reader could not be restarted (%w): plug it in again", err)
	}
	return keepCardServiceUp(scardSvr{})
}

func restartDevice(readers windows.DevInfo, device *windows.DevInfoData) error {
	change := windows.PropChangeParams{
		ClassInstallHeader: *windows.MakeClassInstallHeader(windows.DIF_PROPERTYCHANGE),
		StateChange:        windows.DICS_PROPCHANGE, Scope: windows.DICS_FLAG_CONFIGSPECIFIC,
	}
	if err := readers.SetClassInstallParams(device, &change.ClassInstallHeader,
		uint32(unsafe.Sizeof(change))); err != nil {
		return err
	}
	if err := readers.CallClassInstaller(windows.DIF_PROPERTYCHANGE, device); err != nil {
		return err
	}
	if after, err := readers.DeviceInstallParams(device); err == nil &&
		after.Flags&(windows.DI_NEEDREBOOT|windows.DI_NEEDRESTART) != 0 {
		return errors.New("it is in use")
	}
	return nil
}
