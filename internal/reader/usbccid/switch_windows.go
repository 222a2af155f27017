package usbccid

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"time"

	"golang.org/x/sys/windows/registry"
)

// Switch is the name of the registry value.
const Switch = "EscapeCommandEnable"

// keys returns both places of the switch. Drivers differ on which they read.
func (u Unit) keys() []string {
	parameters := `SYSTEM\CurrentControlSet\Enum\` + string(u) + `\Device Parameters`
	return []string{parameters, parameters + `\WUDFUsbccidDriver`}
}

func readSwitch(path string) (value uint64, exists bool) {
	key, err := registry.OpenKey(registry.LOCAL_MACHINE, path, registry.QUERY_VALUE)
	if err != nil {
		return 0, false
	}
	defer key.Close() //nolint:errcheck // only ever read
	value, _, err = key.GetIntegerValue(Switch)
	return value, err == nil
}

// IsNew reports whether nobody has set the unit's switch yet, either way.
func (u Unit) IsNew() bool {
	return !slices.ContainsFunc(u.keys(), func(path string) bool {
		_, exists := readSwitch(path)
		return exists
	})
}

// Allow sets the switch, and restarts the device. First it writes a file into the folder, with which Registry Editor
// can undo that, and returns its path.
func (u Unit) Allow(folder string) (undoPath string, _ error) {
	undoPath, err := u.writeUndo(folder)
	if err != nil {
		return "", fmt.Errorf("no file could be written to undo the change (%w): check %s", err, folder)
	}
	for _, path := range u.keys() {
		key, _, err := registry.CreateKey(registry.LOCAL_MACHINE, path, registry.SET_VALUE)
		if err == nil {
			err = errors.Join(key.SetDWordValue(Switch, 1), key.Close())
		}
		if err != nil {
			return undoPath, fmt.Errorf("%s could not be set (%w): run `utrust-agent doctor --fix` as an administrator", Switch,
				err)
		}
	}
	return undoPath, u.restart()
}

func (u Unit) writeUndo(folder string) (path string, _ error) {
	undo := "REGEDIT4\r\n"
	for _, key := range u.keys() {
		old := "-"
		if value, exists := readSwitch(key); exists {
			old = fmt.Sprintf("dword:%08x", value)
		}
		undo += fmt.Sprintf("\r\n[HKEY_LOCAL_MACHINE\\%s]\r\n%q=%s\r\n", key, Switch, old)
	}
	file, err := os.CreateTemp(folder, time.Now().Format("undo-escapes-20060102-150405-*.reg"))
	if err != nil {
		return "", err
	}
	_, err = file.WriteString(undo)
	return file.Name(), errors.Join(err, file.Close())
}
