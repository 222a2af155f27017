package console

import (
	"fmt"
	"slices"
	"strconv"
	"unsafe"

	"golang.org/x/sys/windows"

	"utrust-agent/internal/ipc"
	"utrust-agent/internal/refusal"
)

var querySession = windows.NewLazySystemDLL("wtsapi32.dll").NewProc("WTSQuerySessionInformationW")

type terminalServices struct{}

// New returns the system's Registry.
func New() Registry { return terminalServices{} }

// UserToken returns the console's session and its user's token, which the caller closes. Only a service may ask.
func UserToken() (session uint32, token windows.Token, _ error) {
	session = windows.WTSGetActiveConsoleSessionId()
	if err := windows.WTSQueryUserToken(session, &token); err != nil {
		return session, 0, ErrNobody
	}
	return session, token, nil
}

func (terminalServices) Active() (Seat, error) {
	session, token, err := UserToken()
	if err != nil {
		return Seat{}, err
	}
	defer token.Close() //nolint:errcheck // only ever read
	user, err := token.GetTokenUser()
	if err != nil {
		return Seat{}, refusal.Wrap(refusal.SessionUnknown, fmt.Errorf("cannot tell who is logged in (%w)", err),
			"restart the service")
	}
	seat := Seat{Session: strconv.Itoa(int(session)), User: user.User.Sid.String(), Desktop: true}
	if IsLocked(session) {
		seat.AssignedAccess = slices.Contains(KioskAccounts(), seat.User)
		return seat, ErrLocked
	}
	return seat, nil
}

// IsLocked reports whether a session is locked. It says no where Windows does not answer, which is safe: the lock
// screen is another desktop, which a helper cannot reach.
func IsLocked(session uint32) bool {
	const sessionInfoEx, locked = 25, 0
	var info *struct {
		level, _, session, state uint32
		flags                    int32
	}
	var size uint32
	if ok, _, _ := querySession.Call(0, uintptr(session), sessionInfoEx, uintptr(unsafe.Pointer(&info)),
		uintptr(unsafe.Pointer(&size))); ok == 0 || info == nil {
		return false
	}
	defer windows.WTSFreeMemory(uintptr(unsafe.Pointer(info)))
	return uintptr(size) >= unsafe.Sizeof(*info) && info.flags == locked
}

func (terminalServices) SessionOf(peer ipc.Peer) (string, error) { return peer.Session, nil }
