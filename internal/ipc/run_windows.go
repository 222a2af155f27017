package ipc

import (
	"os"

	"golang.org/x/sys/windows"
)

// Self describes this process as TCPPeer would.
func Self() Peer {
	self, _ := peerOf(windows.GetCurrentProcessId()) // without it, this process is nobody
	return self
}

// OwnUser is this process's user, as a Peer names it.
func OwnUser() string { return Self().User }

// runAddress goes by the session, since an elevated terminal may be another user's.
func runAddress() string { return `\\.\pipe\` + runName(Self().Session) }

// ListenAsRun opens the address of this session's `run`.
func ListenAsRun() (*Listener, error) { return listen(runAddress(), usersMayConnect) }

// DialRun connects to this session's `run`. Anyone could take its address, so a listener elsewhere counts as none.
func DialRun() (*Conn, error) {
	pipe, pid, err := open(runAddress())
	if err != nil {
		return nil, err
	}
	server, err := peerOf(pid)
	if err != nil || server.Session != Self().Session {
		_ = windows.CloseHandle(pipe) // nothing was sent
		return nil, ErrNobody
	}
	return NewConn(os.NewFile(uintptr(pipe), "pipe"), server), nil
}
