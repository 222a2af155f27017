package doctor

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"golang.org/x/sys/windows/registry"

	"utrust-agent/internal/config"
	"utrust-agent/internal/install"
	"utrust-agent/internal/reader"
	"utrust-agent/internal/reader/usbccid"
)

func (d *Doctor) packageFix() func() (string, error) { return nil }

// daemonFix is nothing, because Windows runs its smart card service only while a reader is plugged in.
func (d *Doctor) daemonFix() func() (string, error) { return nil }

// checkConfigRights leaves them to `service install`, which sets them each time.
func (d *Doctor) checkConfigRights(*config.Config) {}

func (d *Doctor) checkDriver(summaries []reader.Summary) {
	switch units := usbccid.Units(); {
	case !escapesBlocked(summaries):
		d.noteEscapesWork(summaries)
	case len(units) > 0 && !d.Remote:
		d.found("escapes", Warning, withoutEscapes,
			"set "+usbccid.Switch+" to 1 under the reader's Device Parameters, and restart the device",
			func() (string, error) { return allowEscapes(units) })
	default:
		d.found("escapes", Warning, withoutEscapes,
			"run `utrust-agent doctor --fix` on the computer that the reader is plugged into", nil)
	}
	if len(summaries) > 0 {
		d.checkDiscovery()
	}
}

// readerRestart is the time for which a restarted reader is missing from PC/SC.
const readerRestart = 2 * time.Second

func allowEscapes(units []usbccid.Unit) (string, error) {
	folder := os.TempDir()
	if install.Installed() {
		folder = filepath.Dir(config.SystemPath())
	}
	var undoPaths []string
	for _, unit := range units {
		undoPath, err := unit.Allow(folder)
		if err != nil {
			return "", err
		}
		undoPaths = append(undoPaths, undoPath)
	}
	time.Sleep(readerRestart)
	return fmt.Sprintf("set %s, and restarted the reader (%s undoes it)", usbccid.Switch, strings.Join(undoPaths, ", ")),
		nil
}

// machineNumber returns the usual value where the registry has none.
func machineNumber(path, name string, usual uint64) uint64 {
	key, err := registry.OpenKey(registry.LOCAL_MACHINE, path, registry.QUERY_VALUE)
	if err != nil {
		return usual
	}
	defer key.Close() //nolint:errcheck // only ever read
	value, _, err := key.GetIntegerValue(name)
	if err != nil {
		return usual
	}
	return value
}

// checkDiscovery has no fix, since a site that logs in with smart cards needs both parts.
func (d *Doctor) checkDiscovery() {
	const policies, disabled = `SOFTWARE\Policies\Microsoft\Windows\`, 4
	var talkers []string
	if machineNumber(policies+"ScPnP", "EnableScPnP", 1) != 0 {
		talkers = append(talkers, "Smart Card Plug and Play (EnableScPnP)")
	}
	if machineNumber(policies+"CertProp", "CertPropEnabled", 1) != 0 &&
		machineNumber(`SYSTEM\CurrentControlSet\Services\CertPropSvc`, "Start", disabled) != disabled {
		talkers = append(talkers, "certificate propagation (CertPropSvc)")
	}
	if talkers != nil {
		d.found("discovery", Warning,
			"Windows talks to each new card itself, which can delay a tap: "+strings.Join(talkers, " and "),
			"unless people log in with smart cards here, turn that off in Group Policy, under Windows Components, Smart Card",
			nil)
	}
}
