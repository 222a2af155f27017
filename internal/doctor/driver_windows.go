package doctor

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"golang.org/x/sys/windows/registry"

	"utrust-agent/internal/config"
	"utrust-agent/internal/reader"
	"utrust-agent/internal/service"
)

const (
	usbDevices   = `SYSTEM\CurrentControlSet\Enum\USB`
	escapeSwitch = "EscapeCommandEnable"
)

func (d *Doctor) packageFix() func() (string, error) { return nil }

// daemonFix is nothing, because Windows runs its smart card service only while a reader is plugged in.
func (d *Doctor) daemonFix() func() (string, error) { return nil }

// checkConfigRights leaves them to `service install`, which sets them each time.
func (d *Doctor) checkConfigRights(*config.Config) {}

func subkeys(path string) []string {
	key, err := registry.OpenKey(registry.LOCAL_MACHINE, path, registry.ENUMERATE_SUB_KEYS)
	if err != nil {
		return nil
	}
	defer key.Close() //nolint:errcheck // only ever read
	names, _ := key.ReadSubKeyNames(0)
	return names
}

// blockedKeys returns, for each uTrust that was ever plugged in, the keys that lack the switch. Drivers differ on
// which of the two they read.
func blockedKeys() (paths []string) {
	for _, device := range subkeys(usbDevices) {
		if !strings.HasPrefix(strings.ToUpper(device), fmt.Sprintf("VID_%04X", reader.VendorID)) {
			continue
		}
		for _, unit := range subkeys(usbDevices + `\` + device) {
			parameters := strings.Join([]string{usbDevices, device, unit, "Device Parameters"}, `\`)
			for _, path := range []string{parameters, parameters + `\WUDFUsbccidDriver`} {
				if value, _ := readSwitch(path); value != 1 {
					paths = append(paths, path)
				}
			}
		}
	}
	return paths
}

func readSwitch(path string) (value uint64, exists bool) {
	key, err := registry.OpenKey(registry.LOCAL_MACHINE, path, registry.QUERY_VALUE)
	if err != nil {
		return 0, false
	}
	defer key.Close() //nolint:errcheck // only ever read
	value, _, err = key.GetIntegerValue(escapeSwitch)
	return value, err == nil
}

func (d *Doctor) checkDriver(summaries []reader.Summary) {
	switch blocked := blockedKeys(); {
	case !escapesBlocked(summaries):
		d.noteEscapesWork(summaries)
	case len(blocked) > 0:
		d.found("escapes", Warning, withoutEscapes, "set "+escapeSwitch+" to 1 under each reader's Device Parameters, and plug it in again",
			func() (string, error) { return allowEscapes(blocked) })
	default:
		d.found("escapes", Warning, withoutEscapes, escapeSwitch+" is set already, so plug the reader in again", nil)
	}
}

// allowEscapes first writes a file that Registry Editor can undo it with.
func allowEscapes(paths []string) (string, error) {
	undo := "REGEDIT4\r\n"
	for _, path := range paths {
		old := "-"
		if value, exists := readSwitch(path); exists {
			old = fmt.Sprintf("dword:%08x", value)
		}
		undo += fmt.Sprintf("\r\n[HKEY_LOCAL_MACHINE\\%s]\r\n%q=%s\r\n", path, escapeSwitch, old)
	}
	folder := filepath.Dir(config.SystemPath())
	backup := filepath.Join(folder, time.Now().Format("undo-escapes-20060102-150405.reg"))
	if err := errors.Join(os.MkdirAll(folder, 0o700), service.ProtectConfig()); err != nil {
		return "", err
	}
	if err := os.WriteFile(backup, []byte(undo), 0o600); err != nil {
		return "", err
	}
	for _, path := range paths {
		key, _, err := registry.CreateKey(registry.LOCAL_MACHINE, path, registry.SET_VALUE)
		if err == nil {
			err = errors.Join(key.SetDWordValue(escapeSwitch, 1), key.Close())
		}
		if err != nil {
			return "", err
		}
	}
	return fmt.Sprintf("set %s (%s undoes it); now plug the reader in again", escapeSwitch, backup), nil
}
