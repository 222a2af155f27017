//go:build linux || darwin

package ipc

import (
	"os"
	"runtime"
	"strconv"
)

// OwnUser is this process's user, as a Peer names it.
func OwnUser() string { return strconv.Itoa(os.Geteuid()) }

func runAddress(user string) string {
	if runtime.GOOS == "linux" {
		return "@" + runName(user)
	}
	return "/private/tmp/" + runName(user)
}

// ListenAsRun opens the address of this user's `run`.
func ListenAsRun() (*Listener, error) { return Listen(runAddress(OwnUser())) }

// DialRun connects to this user's `run`, or to that of the user behind sudo or pkexec. Anyone could take such an
// address, so a listener of another user counts as none.
func DialRun() (*Conn, error) {
	users := []string{OwnUser()}
	if IsAdmin() {
		users = append(users, os.Getenv("SUDO_UID"), os.Getenv("PKEXEC_UID"))
	}
	for _, user := range users {
		conn, err := dial(runAddress(user))
		if err != nil {
			continue
		}
		if conn.Peer.User == user {
			return conn, nil
		}
		conn.Close()
	}
	return nil, ErrNobody
}

// Self describes this process as TCPPeer would.
func Self() Peer { return Peer{User: OwnUser(), Admin: IsAdmin()} }
