package console

import (
	"fmt"
	"strconv"

	"golang.org/x/sys/unix"

	"utrust-agent/internal/ipc"
	"utrust-agent/internal/refusal"
)

// consoleOwner goes by /dev/console, which belongs to whoever is in front. The helper itself checks the lock screen.
type consoleOwner struct{}

// New returns the system's Registry.
func New() Registry { return consoleOwner{} }

func (consoleOwner) Active() (Seat, error) {
	const firstPerson = 500 // below are root and the system's own accounts, as at the login window
	var stat unix.Stat_t
	if err := unix.Stat("/dev/console", &stat); err != nil {
		return Seat{}, refusal.Wrap(refusal.SessionUnknown, fmt.Errorf("cannot tell who is logged in (%w)", err),
			"restart the service")
	}
	if stat.Uid < firstPerson {
		return Seat{}, ErrNobody
	}
	user := strconv.Itoa(int(stat.Uid))
	return Seat{Session: user, User: user, Desktop: true}, nil
}

// SessionOf is the user, since each has one graphical session.
func (consoleOwner) SessionOf(peer ipc.Peer) (string, error) { return peer.User, nil }
