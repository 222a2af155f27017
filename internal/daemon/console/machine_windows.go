package console

import (
	"golang.org/x/sys/windows"
	"golang.org/x/sys/windows/registry"
)

// kioskAccountsKey is where Windows keeps them. Microsoft does not document it, so it only ever leads to advice.
const kioskAccountsKey = `SOFTWARE\Microsoft\Windows\AssignedAccessConfiguration\Configs`

// KioskAccounts returns the SIDs of the accounts that Assigned Access is set up for.
func KioskAccounts() []string {
	key, err := registry.OpenKey(registry.LOCAL_MACHINE, kioskAccountsKey, registry.ENUMERATE_SUB_KEYS)
	if err != nil {
		return nil
	}
	defer key.Close() //nolint:errcheck // only ever read
	accounts, _ := key.ReadSubKeyNames(0)
	return accounts
}

var getSystemMetrics = windows.NewLazySystemDLL("user32.dll").NewProc("GetSystemMetrics")

// IsRemote reports whether this process is in a Remote Desktop session, where PC/SC shows the other computer's readers.
func IsRemote() bool {
	const remoteSession = 0x1000
	remote, _, _ := getSystemMetrics.Call(remoteSession)
	return remote != 0
}
