package screenlock

import (
	"fmt"

	"golang.org/x/sys/windows"

	"utrust-agent/internal/daemon/console"
)

const cure = `lock it by hand, and see that the policy "Remove Lock Computer" is not set`

var lockWorkStation = windows.NewLazySystemDLL("user32.dll").NewProc("LockWorkStation")

type ownSession struct{ id uint32 }

func openSession() (own ownSession, _ error) {
	err := windows.ProcessIdToSessionId(windows.GetCurrentProcessId(), &own.id)
	return own, err
}

func (ownSession) close() {}

func (ownSession) askForLock() error {
	if begun, _, err := lockWorkStation.Call(); begun == 0 {
		return fmt.Errorf("LockWorkStation: %w", err)
	}
	return nil
}

func (s ownSession) isLocked() bool { return console.IsLocked(s.id) }
